"""The composite law's priors and rates: how far it trusts the model's first estimate."""

import math
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.laws.compensator import Compensator
from leaderless_consensus.control.laws.regularised_least_squares import RegularisedLeastSquares
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array

#: The prior's standard deviation of a rotor inertia, for each N·m of the joint's torque scale.
_ROTOR_SPREAD = 0.035
#: The same for viscous and Coulomb friction.
_FRICTION_SPREAD = 0.07
#: A joint's torque scale is its torque limit, and at most K times this speed, in rad/s.
_SCALE_SPEED = 60.0
#: A disturbance that causes less than this fraction of the expected error hardly moves ϱ.
_MIN_DISTURBANCE = 0.08
#: The integral action, relative to K, that Γ gives to a typical column of the links, in 1/s.
_LINK_RATE = 2.5
#: The same for the column of a rotor inertia.
_ROTOR_RATE = 8.0
#: The same for a column of friction.
_FRICTION_RATE = 35.0


class EstimatorSettings(NamedTuple):
    """How the composite law treats its data.

    Attributes:
        warm_up: For how many time constants of the compensator the first data is discounted.
        bandwidth: ω of the two low-pass stages on the prediction's signals, in rad/s.
        misfit_decay: The rate at which a joint regains its weight after a large error, in 1/s.
        leak: The rate at which Θ_s, the part of Θ̂ that s drives, fades, in 1/s.
    """

    warm_up: float
    bandwidth: float
    misfit_decay: float
    leak: float


def estimator_settings(model: Model) -> EstimatorSettings:
    """Return the settings for a model with a first estimate, or for one without.

    Without one, the law must learn at once, and soon forget its large first errors. The prior is
    loose too, and the lower bandwidth keeps noise from outweighing it at rest.
    """
    if model.estimate.any():
        return EstimatorSettings(warm_up=1.5, bandwidth=35.0, misfit_decay=0.6, leak=0.6)
    return EstimatorSettings(warm_up=0.0, bandwidth=25.0, misfit_decay=2.0, leak=1.2)


def theta_prior(model: Model, damping: Array, theta: Array) -> RegularisedLeastSquares:
    """Return the estimator of Θ, with a tight prior on links and a loose one on the rest.

    A URDF knows its links well, and its rotors and friction hardly at all. Friction stays positive,
    and a rotor inertia above half of its first estimate.
    """
    precision = damping**-2.0 @ model.typical_power
    low = np.full(len(precision), -np.inf)
    torque_scale = np.minimum(model.limits.get("torque", np.inf), _SCALE_SPEED * damping)
    for columns, spread, least in (
        (model.rotor_columns, _ROTOR_SPREAD, 0.5),
        (model.viscous_columns, _FRICTION_SPREAD, 0.0),
        (model.coulomb_columns, _FRICTION_SPREAD, 0.0),
    ):
        own = columns[columns >= 0]
        precision[own] = np.hypot(spread * torque_scale[columns >= 0], model.estimate[own]) ** -2.0
        low[own] = least * model.estimate[own]
    return RegularisedLeastSquares(theta, precision, low)


def varrho_prior(compensator: Compensator, varrho: Array) -> RegularisedLeastSquares:
    """Return the estimator of each joint's ϱ, bounded by the highest frequency that is sought."""
    order, pole = np.arange(1, varrho.shape[-1] + 1), compensator.bandwidth[:, None]
    binomials = np.array([[math.comb(k, i) for i in order] for k in compensator.sinusoids])
    highest = binomials * compensator.search_limit[:, None] ** (2 * order)
    precision = (_MIN_DISTURBANCE / pole ** (2 * order)) ** 2
    return RegularisedLeastSquares(varrho, precision, 0.0, highest)


def adaptation_gain(model: Model, damping: Array) -> Array:
    """Return the diagonal of Γ in dΘ_s/dt = −Γ Φᵀ s, (p,)."""
    rates = np.full(len(model.estimate), _LINK_RATE)
    for columns, rate in (
        (model.rotor_columns, _ROTOR_RATE),
        (model.viscous_columns, _FRICTION_RATE),
        (model.coulomb_columns, _FRICTION_RATE),
    ):
        rates[columns[columns >= 0]] = rate
    return rates / (1 / damping @ model.typical_power)
