"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import solve

from leaderless_consensus.control.laws import (
    base,
    compensator,
    composite,
    gradient,
    least_squares,
    regularised_least_squares,
    rotor_friction,
    stiction,
    tracking_controller,
)
from test.equations import (
    Equations,
    N,
    choice,
    definite,
    factors,
    factors_of,
    matrix_of,
    normal,
    positive,
    uniform,
)

EQUATIONS = Equations()
equation = EQUATIONS.of

#: A joint's signals, for N parameters and two coefficients.
signals, varrho, switch = normal(3, N + 1), normal(2), choice([0.0, 1.0], 1)
COLUMNS = np.array([2, -1, 0, 5]), np.array([-1, 4, 1, 3])
SINUSOIDS = np.array([2, 0, 1, 2])


def error(Phi, theta, varrho):
    return np.r_[1, varrho] @ Phi @ np.r_[-theta, 1]


def entries(columns):
    """Return where each joint has its own column."""
    return columns[:, None] == np.arange(6)


@equation(tracking_controller._midpoint)
def _(q, qd, last_q, last_qd, h):
    middle = {"middle_q": (q + last_q) / 2, "middle_qd": (qd + last_qd) / 2}
    return {**middle, "qdd": (qd - last_qd) / h, "last_q": q, "last_qd": qd}


@equation(tracking_controller._add_feedback)
def _(feedforward, K, sqrt_K_scale, s):
    return {"torque": feedforward - np.diag(sqrt_K_scale) @ K @ np.diag(sqrt_K_scale) @ s}


equation(base._estimate_disturbance)(
    lambda Y, theta, feedforward: {"d_hat": Y @ theta - feedforward}
)


@equation(
    compensator._step_filter, scratch="new_state", transition=normal(3, N), new_state=normal(3, N)
)
def _(transition, augmented):
    return {"augmented": np.vstack((transition @ augmented, augmented[3:]))}


@equation(rotor_friction._set_coulomb_columns, coulombs=COLUMNS[1], Y=normal(N, 6))
def _(direction, coulombs, Y):
    return {"Y": np.where(entries(coulombs), direction[:, None], Y)}


@equation(
    rotor_friction._rewrite_columns,
    **dict.fromkeys(("S_eta", "qd_r"), normal(N, scale=0.003)),
    max_inertia=positive,
    replaced=choice([0.0, 1.0], 1),
    theta=normal(6),
    rotors=COLUMNS[0],
    coulombs=COLUMNS[1],
    Y=normal(N, 6),
)
def _(
    S_eta, S_eta_rate, qd_r, qdd_r, sqrt_K_scale, max_inertia, theta, replaced, rotors, coulombs, Y
):
    correction = 0 if replaced[0] else rotor_friction._CORRECTION
    direction = np.tanh((S_eta + correction * (qd_r - S_eta)) / rotor_friction._SLIP_SPEED)
    factor = sqrt_K_scale**2 * max_inertia / np.maximum(theta[rotors], max_inertia)
    Y += np.diag(factor * (qdd_r - S_eta_rate)) @ entries(rotors)
    return {"direction": direction, "Y": np.where(entries(coulombs), direction[:, None], Y)}


@equation(
    stiction._ramp_against_stiction,
    **dict.fromkeys(("theta", "fitted"), normal(6)),
    **dict.fromkeys(("qd", "s"), normal(N, scale=0.02)),
    coulombs=COLUMNS[1],
    on=choice([0.0, 1.0], 1),
    h=uniform(0.001, 0.01),
)
def _(theta, fitted, coulombs, on, qd, s, torque, h):
    F = np.maximum(theta, fitted).clip(0)[coulombs]
    w = on * np.exp(-((qd / stiction._SLIDING_SPEED) ** 2))
    ramped = torque - h * w * stiction._RAMP_RATE * F * np.tanh(s / stiction._FULL_ERROR)
    released, most = ramped * np.exp(-h * (1 - w) * stiction._RELEASE_RATE), stiction._MAX_RATIO * F
    return {"torque": np.where(coulombs >= 0, released.clip(-most, most), torque)}


@equation(
    gradient._assemble_rho,
    outputs=normal(N, 3, N + 1),
    sinusoids=SINUSOIDS,
    rho=np.zeros((N, N + 5 * (N + 1))),
)
def _(outputs, Y, sinusoids):
    E = [rows[1 : 1 + k] for rows, k in zip(outputs, sinusoids, strict=True)]
    EZ = scipy.linalg.block_diag(*(rows[:, :-1].reshape(1, -1) for rows in E))
    E_xi = scipy.linalg.block_diag(*(rows[:, -1:].T for rows in E))
    return {"rho": np.hstack((outputs[:, 0, :-1] - Y, EZ, E_xi))}


equation(gradient._scale_rho)(lambda rho, Gamma: {"scaled": np.diag(Gamma) @ rho})
RHO = np.random.default_rng(0).normal(size=(N, 6))


@equation(
    gradient._update_omega,
    scratch="system damped",
    rho=RHO,
    Gamma_rho=lambda rng: np.diag(rng.random(6)) @ RHO.T,
    K=definite,
    unsaturated=switch,
    omega=normal(6),
)
def _(rho, Gamma_rho, K, s, unsaturated, omega, h):
    damped = solve(np.eye(N) + gradient._UPDATE_DAMPING * h * solve(K, rho @ Gamma_rho), s)
    return {"omega": omega + h * unsaturated * (Gamma_rho @ damped)}


@equation(gradient._gradient_feedforward, outputs=normal(N, 3, 5))
def _(outputs, rho, omega):
    return {"feedforward": outputs[:, 0, -1] - rho @ omega}


@equation(gradient._split_varrho, coefficients=normal(5), sinusoids=SINUSOIDS, varrho=normal(N, 2))
def _(coefficients, sinusoids, varrho):
    varrho[np.arange(2) < sinusoids[:, None]] = coefficients
    return {"varrho": varrho}


@equation(composite._low_pass_twice)
def _(inputs, before, after, stage1, stage2, fraction):
    middle = (before + after) / 2
    stage1 += fraction * (np.vstack((inputs - middle[0], middle[1:])) - stage1)
    return {"stage1": stage1, "stage2": stage2 + fraction * (stage1 - stage2)}


@equation(composite._approach)
def _(goal, estimate, fraction):
    return {"estimate": estimate + fraction * (goal - estimate)}


@equation(composite._composite_regressor, outputs=signals, varrho=varrho, Phi=normal(N + 1))
def _(outputs, varrho, Y):
    B = np.r_[1, -varrho] @ outputs
    return {"Phi": np.r_[Y - B[:-1], B[-1]]}


@equation(
    composite._adapt_to_s,
    Phi=normal(N, N + 1),
    Gamma=positive,
    compliance=positive,
    unsaturated=switch,
)
def _(Phi, Gamma, compliance, low, s, unsaturated, theta_fit, theta_s, leak, h):
    Phi, Gamma = Phi[:, :-1], np.diag(Gamma)
    nu = unsaturated / (
        1 + np.trace(np.diag(compliance) @ Phi @ Gamma @ Phi.T) / composite._MAX_INTEGRAL_RATE
    )
    theta_s = np.exp(-leak * h) * theta_s - h * nu * (Gamma @ Phi.T @ s)
    theta = np.maximum(theta_fit + theta_s, low)
    return {"theta_s": theta - theta_fit, "theta": theta}


@equation(
    composite._composite_feedforward,
    Phi=normal(N + 1),
    stage1=signals,
    varrho=varrho,
    **dict.fromkeys(("roll_off", "last", "feedforward"), normal(1)),
)
def _(Phi, stage1, theta, varrho, roll_off, last, steps_ahead):
    f = Phi @ np.r_[theta, 1]
    ahead = f + steps_ahead * (f - last)
    return {"feedforward": ahead - roll_off * error(stage1, theta, varrho), "last": f}


@equation(regularised_least_squares._factorise_regularised, R=definite, precision=positive)
def _(R, precision):
    return {"R": factors_of(R + np.diag(precision))}


@equation(
    regularised_least_squares._solve_regularised,
    scratch="step unexcited",
    factors=factors,
    precision=uniform(0, 1, N),
    low=uniform(-1, 0, N),
    high=positive,
)
def _(factors, b, precision, low, high, anchor, fraction):
    Pi = np.diag(precision)
    R = matrix_of(factors) - Pi
    x = solve(R + Pi, b + Pi @ anchor).clip(low, high)
    excited = np.linalg.matrix_power(
        solve(R + Pi, R), regularised_least_squares._EXCITATION_EXPONENT
    )
    return {"value": x, "anchor": anchor + fraction * excited @ (x - anchor)}


@equation(least_squares.prediction_error, Phi=signals, varrho=varrho)
def _(Phi, theta, varrho):
    return {"result": error(Phi, theta, varrho)}


@equation(
    least_squares._joint_weight,
    Phi=signals,
    varrho=varrho,
    **dict.fromkeys(("damping", "misfit", "weight"), uniform(0.1, 3, 1)),
)
def _(Phi, theta, varrho, damping, misfit, misfit_decay, h):
    goal = (error(Phi, theta, varrho) / damping) ** 2
    rate = least_squares._MISFIT_RISE if goal > misfit else misfit_decay
    misfit = goal + np.exp(-rate * h) * (misfit - goal)
    variance = damping**2 * (least_squares._NOISE_FLOOR + least_squares._MISFIT_WEIGHT * misfit)
    return {"misfit": misfit, "weight": 1 / variance}


@equation(
    least_squares._update_gram,
    Phi=signals,
    joint_weight=normal(1),
    gram=normal(6, 15),
    moments=np.zeros((3, 3)),
    x=normal(N + 1),
)
def _(Phi, theta, joint_weight, gram, moments, keep, weight):
    (a, b), (i, j), x = np.tril_indices(3), np.tril_indices(N + 1), np.r_[-theta, 1]
    G = np.zeros((6, N + 1, N + 1))
    G[:, i, j] = G[:, j, i] = gram
    sample = np.einsum("ki,kj->kij", Phi[a], Phi[b])
    G = keep * G + weight * (sample + sample.swapaxes(1, 2)) / 2
    moments[a, b] = joint_weight * (G @ x @ x)
    return {"gram": G[:, i, j], "moments": moments, "x": x}


@equation(least_squares._pair_weights, varrho=varrho, weight=normal(1), weights=normal(6))
def _(varrho, weight):
    v = np.r_[1, varrho]
    return {"weights": (weight * np.outer(v, v) * (2 - np.eye(3)))[np.tril_indices(3)]}


@equation(least_squares._unpack_triangle, pairs=normal(10))
def _(pairs, lower):
    lower[np.tril_indices(N)] = pairs
    return {"lower": lower}


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel_equals_its_equation(kernel):
    EQUATIONS.check(kernel)
