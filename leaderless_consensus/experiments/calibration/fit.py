"""Solve a `Regression` for the rotor inertias and their uncertainty."""

from typing import NamedTuple

import numpy as np

from leaderless_consensus.experiments.calibration.link_dynamics import parameter_scales, point_mass
from leaderless_consensus.experiments.calibration.regression import Regression
from leaderless_consensus.utils.arrays import Array

#: How often the weights, the delay and the priors are refined.
_ITERATIONS = 16
#: The mean and the standard deviation of the delay's prior, in seconds.
_DELAY, _DELAY_SPREAD = 0.004, 0.01
#: The largest delay that the fit may find, in seconds.
_MAX_DELAY = 0.05
#: This many neighbouring rows count as one measurement, since their residuals are correlated.
_CORRELATED_ROWS = 12
#: The groups of unknowns that are not needed for a rigid arm that matches its URDF.
_OPTIONAL = ("links", "payload", "twist", "weakness")
#: The standard deviation of the prior of a joint's weakness.
_WEAKNESS_SPREAD = 0.15


class Fit(NamedTuple):
    """The result of `fit`.

    Attributes:
        values: Each group of unknowns of the `Regression`.
        uncertainty: By how much each rotor inertia may be off, (n,): two standard deviations, plus
            the inertia that would account for the whole residual.
        gain_doubt: The share by which each joint's torque gain may be off, (n,).
        unexplained: Each joint's residual, as a share of its varying torque, (n,).
        delay: Seconds from a command to its effect in the measured position.
    """

    values: dict[str, Array]
    uncertainty: Array
    gain_doubt: Array
    unexplained: Array
    delay: float


def fit(regression: Regression) -> Fit:
    """Solve by weighted least squares, with Gaussian priors on all but the rotors and friction.

    Each iteration weighs the joints by their last residuals, and linearises the delay anew. It also
    narrows or widens each optional group's prior to the size that the data show. So an exact URDF
    gives an exact answer. A wrong one, or a payload that looks like a rotor, adds uncertainty.
    """
    parts, delay = regression.parts, _DELAY
    varying = regression.torque(delay)[0].std(0) + 1e-12
    noise, (mean, broad) = 0.1 * varying, _prior(regression)
    spread, payload = broad.copy(), parts["payload"]
    weakness = np.ones(len(noise))
    regression.update_weakness({name: mean[part] for name, part in parts.items()}, weakness)
    for _ in range(_ITERATIONS):
        tau, steady = regression.torque(delay)
        slope = (tau - regression.torque(delay + 1e-4)[0]) / 1e-4
        matrix = np.dstack((regression.matrix, slope))
        weight = 1 / (noise * np.sqrt(_CORRELATED_ROWS))
        mean[-1], spread[parts["bias"]] = _DELAY - delay, 0.1 * varying + 3 * noise
        mean[parts["weakness"]] = 1 - weakness
        rows = (
            (np.dstack((matrix, tau)) * weight[:, None]).reshape(-1, len(mean) + 1),
            np.c_[regression.steady, 0 * steady, steady] / noise[:, None],
        )
        data = np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))
        x, covariance = _solve(data, mean, spread)
        values, variance = {name: x[part] for name, part in parts.items()}, covariance.diagonal()
        values["weakness"] = weakness = np.clip(weakness + values["weakness"], 0.3, 3)
        noise = np.maximum((tau - matrix @ x).std(0), 1e-5 * varying)
        delay = float(np.clip(delay + x[-1], -_MAX_DELAY, _MAX_DELAY))
        regression.update_weakness(values, weakness)
        regression.update_twist(values, delay)
        for part in (parts[name] for name in _OPTIONAL):
            seen = (1 - variance[part] / spread[part] ** 2).sum()
            share = np.sqrt((((x - mean)[part] / broad[part]) ** 2).sum() / max(seen, 1e-6))
            spread[part] = np.clip(share, 1e-4, 10) * broad[part]
        # A payload has about the inertia of a point at its centre of mass.
        mass, moment = max(x[payload][0], 0.0), x[payload][1:4]
        inertia = point_mass(mass, moment * mass / (mass**2 + variance[payload][0]))[4:]
        mean[payload][4:] = inertia
        spread[payload][4:] += 0.1 * np.abs(inertia)
    uncertainty = 2 * np.sqrt(variance[parts["rotor"]]) + noise / regression.acceleration
    # Joints that look alike may only hide their difference, so the doubt takes the broad prior.
    spread[parts["weakness"]] = _WEAKNESS_SPREAD
    other, covariance = _solve(data, mean, spread)
    to_gain = np.zeros((len(noise), len(x)))
    to_gain[:, parts["weakness"]], to_gain[:, parts["scale"]] = (
        np.diag(1 / weakness),
        1 / values["scale"],
    )
    deviation = np.sqrt((to_gain @ covariance @ to_gain.T).diagonal())
    gain_doubt = 2 * deviation + np.abs(to_gain @ (other - x))
    return Fit(values, uncertainty, gain_doubt, noise / varying, delay)


def _prior(regression: Regression) -> tuple[Array, Array]:
    """Return the mean and the deviation of each unknown, and last of the delay."""
    parts, links, size = regression.parts, regression.links, regression.matrix.shape[-1] + 1
    mean, spread = np.zeros(size), np.full(size, 1e6)
    mean[parts["scale"]], spread[parts["scale"]], spread[parts["load"]] = 1, 0.1, 0.1
    masses = np.maximum(links.parameters[:, 0], 1e-6)
    radii = np.sqrt(np.maximum(links.parameters[:, [4, 6, 9]].sum(1), 1e-12) / 2 / masses)
    spread[parts["links"]] = 0.1 * parameter_scales(masses, radii).ravel()
    spread[parts["payload"]] = parameter_scales(0.3 * masses.sum(), 0.1 * links.reach)
    spread[parts["payload"]][1:4] *= 4
    # A spring on which the links would ring at 40 rad/s.
    spread[parts["twist"]] = 1 / (40**2 * (regression.inertia.diagonal() + 1e-6))
    spread[parts["weakness"]], spread[-1] = _WEAKNESS_SPREAD, _DELAY_SPREAD
    return mean, spread


def _solve(data: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
    """Return x and its covariance, for a prior and [A | b] whose rows have errors of variance 1."""
    system = np.vstack((data, np.c_[np.diag(1 / spread), mean / spread]))
    triangle = np.asarray(np.linalg.qr(system, mode="r"))
    inverse = np.linalg.inv(triangle[:-1, :-1])
    return inverse @ triangle[:-1, -1], inverse @ inverse.T
