"""A small first motion about a pose, and tight limits around it."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.arrays import Array

#: The amplitude of each joint, rad.
_AMPLITUDE = 0.05
#: The position limits lie this many rad from the pose. Like the next two limits, this leaves room
#: for the sag under a payload that the URDF lacks.
_WINDOW = 0.25
#: The velocity limit, rad/s.
_SPEED = 1.0
#: The limit on the tracking error, rad.
_ERROR = 0.15
#: Below this many Hz the default gains are soft and the sag is larger, so the limits are doubled.
_SOFT_BELOW = 200
#: A joint that is within this many rad of a limit in its URDF is kept still.
_NEAR = 0.03
#: Metres on a prismatic joint for each radian above.
_METRES = 0.2


class FirstMotion:
    """The `output` and `limits` of a draft. Each attribute but `notes` has a value for each joint.

    `rate` is that of the torques, in Hz, and None for an arm that takes positions.

    Attributes:
        offset: The pose, moved just inside the joint's limits if it is at or past one.
        amplitude: At most a third of the distance to the joint's nearer limit.
        lower, upper, velocity, tracking_error: The limits.
        notes: What the user should know of the pose.
    """

    def __init__(self, model: Urdf, pose: Array, rate: float | None) -> None:
        unit = np.where(model.revolute, 1.0, _METRES)
        limit_scale = unit * (2 if rate is not None and rate < _SOFT_BELOW else 1)
        # Rounded inward, since a limit that is wider than the URDF's would replace it.
        lower, upper = -_round_down(-model.limits["lower"]), _round_down(model.limits["upper"])
        inset = np.minimum(0.01 * unit, (upper - lower) / 4)
        self.offset = np.clip(pose, lower + inset, upper - inset).round(4)
        room = np.minimum(self.offset - lower, upper - self.offset)
        near = room < _NEAR * unit
        self.velocity = np.minimum(_SPEED * limit_scale, _round_down(model.limits["velocity"]))
        most = np.minimum(_AMPLITUDE * unit, np.minimum(room, self.velocity) / 3)
        self.amplitude = np.where(near, 0, _round_down(most))
        self.lower = np.maximum(self.offset - _WINDOW * limit_scale, lower)
        self.upper = np.minimum(self.offset + _WINDOW * limit_scale, upper)
        self.tracking_error = _ERROR * limit_scale
        self.notes = [
            f"{model.joints[j]} is at {pose[j]:.3f}, and its limits are {lower[j]:g} to "
            f"{upper[j]:g}. It is kept still, but may cause a position_limit fault. It is better "
            "to jog it inward, and run init again."
            for j in np.flatnonzero(near)
        ]


def rest_pose(model: Urdf) -> Array:
    """Return a pose for a simulated arm: near zero, clear of its limits, and easy to hold up."""
    lower, upper = model.limits["lower"], model.limits["upper"]
    free = ~np.isfinite(upper - lower)
    lower, upper = np.where(free, -np.pi, lower), np.where(free, np.pi, upper)
    lower, upper = lower + (upper - lower) / 4, upper - (upper - lower) / 4

    def load(pose: Array) -> float:
        return max(0.6, np.abs(model.gravity_torque(pose) / model.limits["torque"]).max())

    others = np.random.default_rng(0).uniform(lower, upper, (200, len(lower)))
    return min([np.clip(0, lower, upper), *others], key=load).round(2)


def _round_down(values: Array) -> Array:
    return np.floor(values * 1e4) / 1e4
