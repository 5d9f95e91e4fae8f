"""Default gains for a trajectory controller's PID, which feeds each joint back on its own."""

from typing import NamedTuple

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
#: The least, in any direction. The agent adds what the PID lacks of it, and a slow agent adds less.
_MIN_DAMPING = 0.33
#: The most damping for each kg·m² of rotor inertia, in 1/s. More would shake an elastic joint.
_MAX_ROTOR_DAMPING = 60.0
#: The inertia is taken at poses this many rad from the rest pose.
_NEARBY = 0.3


class PidGains(NamedTuple):
    """The feedback of an arm under a trajectory controller.

    Attributes:
        law: The K and α that the law runs with.
        pid: The controller's p in N·m/rad and d in N·m·s/rad, (2, n).
        added_damping: What the agent adds to d through the efforts, (n, n).
    """

    law: Gains
    pid: Array
    added_damping: Array


def pid_gains(
    control: Control, model: Model, home: Array, rate: float, law_rate: float, *, stiff: bool
) -> PidGains:
    """Return the gains for a PID at `rate`, and an agent that plans at `law_rate`.

    The PID takes the diagonal of `feedback_gains`. Where `control` leaves them open, it is
    stiffened as far as the arm's inertia allows, since it alone holds the arm when the agent stops.
    The agent then adds damping in the directions in which a diagonal gives too little.
    """
    K, alpha = feedback_gains(control, model, home, rate, stiff=stiff)
    d, p, added = K.diagonal(), np.zeros(len(K)), np.zeros_like(K)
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
        least = min(_MIN_DAMPING * bandwidth, stiff_bandwidth(law_rate)) * model.inertia(home)
        K, added = np.diag(d), _shortfall(d, least)
    return PidGains(Gains(K, alpha), np.array((np.maximum(p, d * alpha), d)), added)


def _shortfall(d: Array, least: Array) -> Array:
    """Return what diag(d) lacks of the matrix `least`, in each direction in which it is less."""
    root = np.sqrt(np.outer(d, d))
    ratios, directions = np.linalg.eigh(least / root)
    return (directions * np.maximum(ratios - 1, 0)) @ directions.T * root


def _least_inertia(M: Array) -> Array:
    """Return an inertia m for each joint with diag(m) ≤ M, by Gershgorin's theorem on M⁻¹."""
    mobility = np.linalg.inv(M)
    root = np.sqrt(mobility.diagonal())
    return 1 / (root * (np.abs(mobility) @ (1 / root)))
