"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import norm

from leaderless_consensus.agreement import growth, observer
from test.equations import (
    Equations,
    N,
    choice,
    normal,
    positive,
    uniform,
)

EQUATIONS = Equations()
equation = EQUATIONS.of


@equation(observer.group_motion, own=normal(3, 4), rates=normal(3, 4), motion=normal(4, 3))
def _(own, rates):
    S, eta, S_dot = own[:, :-1], own[:, -1], rates[:, :-1]
    eta_dot = S @ eta + rates[:, -1]
    return {"motion": (eta, eta_dot, S @ eta, S_dot @ eta + S @ eta_dot)}


@equation(observer._highest_frequency, scratch="square", frequency=normal(1))
def _(S):
    return {"frequency": np.sqrt(abs(S @ S).max())}


@equation(observer._carry, scratch="flow spare", stamp=normal(1))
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
    growth._judge,
    scratch="flow spare",
    tolerance=2e-5,
    S=normal(2, 2),
    S_dot=normal(2, 2, scale=0.01),
    etas=normal(3, 2),
    memory=uniform(0, [1, 1.5, 1]),
    unstable=normal(1),
    flow=normal(2, 2),
    spare=normal(2, 2),
)
def _(S, S_dot, etas, memory, h):
    r = np.linalg.eigvals(S).real.max()
    exponent = (r > 1e-3) * (memory[0] + h * r)
    settled_for = (r > 1e-3 and np.abs(S_dot).max() < 0.02 * r) * (memory[1] + h)
    early = max(memory[2], (exponent <= np.log(2)) * np.abs(etas).max())
    unstable = settled_for > 1 or norm(etas[0], np.inf) > 2 * early
    return {"memory": (exponent, settled_for, early), "unstable": unstable, "result": unstable}


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel_equals_its_equation(kernel):
    EQUATIONS.check(kernel)
