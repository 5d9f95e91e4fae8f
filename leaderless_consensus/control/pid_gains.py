"""Default gains for a trajectory controller's PID, which feeds each joint back on its own."""

import numpy as np

from leaderless_consensus.control.gains import Gains, feedback_gains, rotor_inertia, stiff_bandwidth
from leaderless_consensus.control.settings import Control
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array

#: A joint should give no more than this many rad to its full torque, also with no agent.
_DEFLECTION = 0.048
#: But no natural frequency may be above this many times the composite law's bandwidth.
_MAX_FREQUENCY = 1.6
#: The damping ratio that goes with that stiffness.
_DAMPING_RATIO = 0.85
#: The most damping for each kg·m², as a multiple of the same bandwidth.
_MAX_DAMPING = 2.4
#: The least, in any direction. This part comes from the agent, and so late. It is less for a slow
#: agent, and more of it would shake an elastic joint.
_MIN_DAMPING = 0.18
#: The most damping for each kg·m² of rotor inertia, in 1/s. More would shake an elastic joint.
_MAX_ROTOR_DAMPING = 60.0
#: The inertia is taken at poses this many rad from the rest pose.
_NEARBY = 0.3


def pid_gains(
    control: Control, model: Model, home: Array, rate: float, law_rate: float, *, stiff: bool
) -> tuple[Gains, Array]:
    """Return the law's gains, and the p and d of a PID at this rate, (2, n).

    The PID takes the diagonal of `feedback_gains`. Where `control` leaves them open, it is
    stiffened as far as the arm's inertia allows, since it alone holds the arm when the agent stops.
    The law's K then adds a little damping in the directions in which a diagonal gives too little.
    """
    K, alpha = feedback_gains(control, model, home, rate, stiff=stiff)
    d, p = K.diagonal(), np.zeros(len(K))
    if control.K is None and model.estimate.any():
        bandwidth, steps = stiff_bandwidth(rate), _NEARBY * np.eye(len(K))
        poses = home + np.vstack((steps, -steps))
        inertia = np.min([_least_inertia(model.inertia(q)) for q in poses], 0)
        if control.alpha is None:
            wanted = model.limits.get("torque", np.inf) / _DEFLECTION
            p = np.minimum(wanted, inertia * (_MAX_FREQUENCY * bandwidth) ** 2)
            d = np.maximum(d, 2 * _DAMPING_RATIO * np.sqrt(p * inertia))
        most = _MAX_DAMPING * bandwidth * inertia, _MAX_ROTOR_DAMPING * rotor_inertia(model)
        d = np.min((d, *most), 0)
        K = _raised(
            d, _MIN_DAMPING * min(bandwidth, 2 * stiff_bandwidth(law_rate)) * model.inertia(home)
        )
    return Gains(K, alpha), np.array((np.maximum(p, d * alpha), d))


def _raised(d: Array, least: Array) -> Array:
    """Return diag(d), raised in each direction in which it is less than the matrix `least`."""
    root = np.sqrt(np.outer(d, d))
    ratios, directions = np.linalg.eigh(least / root)
    return (directions * np.maximum(ratios, 1)) @ directions.T * root


def _least_inertia(M: Array) -> Array:
    """Return an inertia m for each joint with diag(m) ≤ M, by Gershgorin's theorem on M⁻¹."""
    mobility = np.linalg.inv(M)
    root = np.sqrt(mobility.diagonal())
    return 1 / (root * (np.abs(mobility) @ (1 / root)))
