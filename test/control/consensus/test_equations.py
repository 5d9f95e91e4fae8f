"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import norm

from leaderless_consensus.control.consensus import drift, forecast, instability, observer
from test.equations import Equations, N, choice, normal, positive, uniform

EQUATIONS = Equations()
equation = EQUATIONS.of


@equation(observer.group_motion, own=normal(3, 4), rates=normal(3, 4), motion=normal(4, 3))
def _(own, rates, speed, speed_rate, coupling):
    S, eta, S_dot = own[:, :-1], own[:, -1], coupling * rates[:, :-1]
    eta_dot = speed * S @ eta + coupling * rates[:, -1]
    rate = speed_rate * S @ eta + speed * (S_dot @ eta + S @ eta_dot)
    return {"motion": (eta, eta_dot, speed * S @ eta, rate)}


@equation(observer._highest_frequency, scratch="square", frequency=normal(1))
def _(S):
    return {"frequency": np.sqrt(abs(S @ S).max())}


@equation(observer._propagate, scratch="flow spare", stamp=normal(1))
def _(S, eta, stamp, t):
    return {"eta": scipy.linalg.expm(S * (t - stamp)) @ eta, "stamp": t}


@equation(
    observer._couple,
    table=normal(3, 3, N),
    weights=choice([0, 0.5, 2], 3),
    mu=positive,
    rates=normal(3, N),
)
def _(table, weights, mu, h):
    a, others = weights[1:], table[1:]
    if a.any():
        mean = np.average(others, 0, a)
        table[0] = mean + np.exp(-mu * a.sum() * h) * (table[0] - mean)
    return {"table": table, "rates": mu * np.tensordot(a, others - table[0], 1)}


@equation(
    instability._detect_instability,
    scratch="flow spare",
    tolerance=2e-5,
    S=lambda rng: (
        rng.normal(size=(2, 2)) * rng.choice([1, 0.01]) + [[0, rng.choice([0, 9])], [0, 0]]
    ),
    S_dot=lambda rng: rng.normal(size=(2, 2)) * rng.choice([1e-2, 1e-4]),
    etas=normal(3, 2),
    memory=uniform(0, [2, 2.5, 1]),
    unstable=normal(1),
    flow=normal(2, 2),
    spare=normal(2, 2),
)
def _(S, S_dot, etas, memory, h):
    r = np.linalg.eigvals(S).real.max()
    kappa = max(1, abs(scipy.linalg.expm(S / r)).max() / 10) if r > 1e-3 else 1
    growing = r > 1e-3 and kappa < 1e3
    exponent = growing * (memory[0] + h * r)
    settled_for = (growing and np.abs(S_dot).max() < 0.02 * r / kappa) * (memory[1] + h)
    early = max(memory[2], (exponent <= np.log(2 * kappa)) * np.abs(etas).max())
    unstable = settled_for > max(1, min(kappa, 0.5 / r)) or norm(etas[0], np.inf) > 2 * early
    return {"memory": (exponent, settled_for, early), "unstable": unstable, "result": unstable}


@equation(
    drift._constant_velocity,
    scratch="spare",
    S=lambda rng: (
        rng.normal(size=(N, N))
        * [1, np.triu(np.ones((N, N))) * [0, 1, 1, 1] * [[1], [0], [1], [1]]][rng.integers(2)]
    ),
)
def _(S, eta):
    d = np.linalg.matrix_power(np.linalg.inv(np.eye(N) - 300 * S), 12) @ S @ eta
    drifts = norm(d, 1) > 1e-6 * norm(S @ eta, np.inf) and norm(S @ d, 1) < 1e-4 * norm(d, 1)
    return {"velocity": d * drifts}


@equation(
    forecast._forecast_horizon,
    table=lambda rng: (
        rng.normal(size=(2, 3)) + rng.choice([1e-3, 0.02, 1]) * rng.normal(size=(3, 2, 3))
    ),
    weights=choice([0, 0.5, 2], 3),
    frequency=choice([0.0, 1.0, 9.0], 1),
    drift=choice([0.0, 0.0, 1.0], 2),
    mean=normal(2, 3),
    agreed_for=uniform(0, 1, 1),
    **dict.fromkeys(("coupling", "settled", "horizon"), normal(1)),
)
def _(table, weights, frequency, drift, agreed_for, mu1, mu2, h, established):
    a, omega = weights[1:], max(frequency[0], 0.1)
    mean = np.average(table[1:], 0, a) if a.any() else table[0]
    gap = abs(mean - table[0])
    S, eta = table[0, :, :2], table[0, :, 2]
    size = abs(S @ eta if drift.any() else eta).max()
    near = gap[:, :2].max() <= 0.01 * omega and gap[:, 2].max() <= 0.01 * size
    agreed_for = (agreed_for + h) * (established and near)
    change = max(mu1 * a.sum() * gap[:, :2].max(), 1e-9)
    horizon = min(0.4, np.sqrt(0.1 / change)) + np.minimum(2 * agreed_for, 2 * np.pi / omega)
    found = mean, mu2 * a.sum(), agreed_for, agreed_for >= 0.25, horizon
    return dict(zip(("mean", "coupling", "agreed_for", "settled", "horizon"), found, strict=True))


@equation(
    forecast._free_motion, scratch="flow spare", horizon=uniform(0, 2, 1), path=normal(5, 2, N)
)
def _(S, eta, horizon):
    etas = [scipy.linalg.expm(S * horizon * k / 5) @ eta for k in range(5)]
    return {"path": [(x, S @ x) for x in etas]}


@equation(
    forecast._add_coupling,
    settled=choice([0.0, 1.0], 1),
    **dict.fromkeys(("mean_path", "path"), normal(5, 2, N)),
    **dict.fromkeys(("coupling", "horizon"), uniform(0, 2, 1)),
)
def _(mean_path, coupling, horizon, settled, path, fraction):
    drawn = fraction * (1 - np.exp(-coupling * horizon * np.arange(5) / 5))
    return {"path": (path + drawn[:, None, None] * (mean_path - path)) * [[1], settled]}


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel_equals_its_equation(kernel):
    EQUATIONS.check(kernel)
