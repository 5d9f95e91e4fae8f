"""Default gains, from the model and the control rate."""

import math
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.settings import Control, Output
from leaderless_consensus.errors import SettingError
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array, gain, positive

#: The composite law's bandwidth in rad/s, where the rate allows it.
FULL_BANDWIDTH = 55.0
#: The most K for each kg·m² of rotor inertia, in 1/s. Above the resonance of an elastic joint, the
#: motor drives its rotor alone, so the rotor's inertia bounds the gain.
_ROTOR_BANDWIDTH = 75.0
#: A geared joint's rotor inertia for each N·m of its torque limit, in kg·m².
_ROTOR_PER_TORQUE = 0.01
#: The control rate in Hz that each rad/s of a disturbance's frequency needs.
_RATE_PER_FREQUENCY = 10 / 3
#: The least control rate in Hz for a compensator that is placed for such a frequency.
_LEAST_RATE = 100.0


class Gains(NamedTuple):
    """The feedback gains of the paper's section IV: K, (n, n), and α."""

    K: Array
    alpha: float


class GainScale(NamedTuple):
    """What the gain back-off and the command limiter now leave of a law's gains and adaptation.

    Attributes:
        sqrt_K_scale: The square root of each joint's factor on K, (..., n). With this as the
            diagonal of D, the K in force is D K D.
        alpha_scale: Each joint's factor on α, (..., n).
        unsaturated: 1 where the last command was not limited, else 0, (..., 1).
    """

    sqrt_K_scale: Array
    alpha_scale: Array
    unsaturated: Array


def feedback_gains(
    control: Control, model: Model, home: Array, rate: float, *, stiff: bool = False
) -> Gains:
    """Return the gains that `control` gives, and defaults for the others.

    The default is K = b·M(home) and α = b/4, for a bandwidth b of rate/12.5 and at most 40 rad/s.
    That leaves room for a few steps of delay, and for poses in which the arm is lighter. A law that
    feeds back less through its model can be `stiff`: b is then `stiff_bandwidth`, with α = 0.35 b.
    With no estimate of the inertia, it is the paper's K = 40 and α = 6, with a lower K below 200
    Hz. A probe may then replace that K.
    """
    n = len(model.joints)
    if not model.estimate.any():
        K, alpha = min(rate / 5, 40.0) * np.eye(n), 6.0
    elif stiff and control.K is None:
        bandwidth = stiff_bandwidth(rate)
        K, alpha = _rotor_limited_K(bandwidth, model, home), 0.35 * bandwidth
    else:
        bandwidth = min(rate / 12.5, 40.0)
        K, alpha = _rotor_limited_K(bandwidth, model, home), bandwidth / 4
    if control.K is not None:
        K = gain("control.K", control.K, n)
    elif np.linalg.eigvalsh(K)[0] <= 0:
        problem = "needed, as the inertia under the model's estimate is not positive definite"
        raise SettingError("control.K", f"{problem}; or make that estimate all zeros")
    if control.alpha is not None:
        alpha = positive("control.alpha", control.alpha)
    return Gains(np.diag(K) if K.ndim == 1 else K, alpha)


def needs_probe(control: Control, model: Model) -> bool:
    """Tell whether the inertia is to be measured, because nothing else gives the scale of K."""
    return control.probe and control.K is None and not model.estimate.any()


def compensates_stiction(control: Control, output: Output) -> bool:
    """Tell whether the law starts with its stiction compensation on."""
    composite, wanted = control.adaptation == "composite", control.stiction_compensation
    if wanted and not composite:
        raise SettingError("control.stiction_compensation", "is for the composite law only")
    return composite and output.path is not None if wanted is None else wanted


def stiff_bandwidth(rate: float) -> float:
    """Return the composite law's bandwidth in rad/s."""
    return min(rate / 9, FULL_BANDWIDTH)


def filter_pole(rate: float) -> float:
    """Return the compensator's default pole in rad/s, well below the feedback's bandwidth."""
    return min(rate / 60, 3.0)


def highest_frequency(rate: float) -> float:
    """Return the most rad/s that `internal_model.max_frequency` may be at this rate."""
    return rate / _RATE_PER_FREQUENCY if rate >= _LEAST_RATE else 0.0


def require_rate(rate: float, max_frequency: float | None) -> None:
    """Raise unless a law at this rate can cancel disturbances of this many rad/s."""
    key = "internal_model.max_frequency"
    if max_frequency is None:
        return
    needed = math.ceil(max(_RATE_PER_FREQUENCY * positive(key, max_frequency), _LEAST_RATE) - 1e-6)
    if needed > rate:
        problem = f"{max_frequency:g} rad/s needs a rate of {needed} Hz, and it is {rate:g} Hz"
        raise SettingError(key, f"{problem}; raise the rate, or lower this key")


def probed_bandwidth(rate: float, max_frequency: float | None) -> float:
    """Return b in K = b·M for a measured M.

    Until such a law has learned the inertia, its compensator acts as feedback. So K keeps pace with
    a fast compensator.
    """
    return max(stiff_bandwidth(rate), min(rate / 9, max_frequency or 0))


def rotor_inertia(model: Model) -> Array:
    """Return each joint's rotor inertia, as far as it bounds a gain.

    A light rotor is counted as a geared one, since a joint without a gear is not elastic.
    """
    return np.maximum(model.armature, _ROTOR_PER_TORQUE * model.limits.get("torque", np.inf))


def _rotor_limited_K(bandwidth: float, model: Model, home: Array) -> Array:
    """Return b·M(home), lowered in each direction in which elastic joints would oscillate."""
    inertia = model.inertia(home)
    K = bandwidth * (inertia + inertia.T) / 2
    sqrt_limit = np.sqrt(
        np.minimum(_ROTOR_BANDWIDTH * rotor_inertia(model), 1e3 * np.abs(K).max() + 1)
    )
    ratios, directions = np.linalg.eigh(K / np.outer(sqrt_limit, sqrt_limit))
    if ratios.max() <= 1:
        return K
    return (directions * np.minimum(ratios, 1)) @ directions.T * np.outer(sqrt_limit, sqrt_limit)
