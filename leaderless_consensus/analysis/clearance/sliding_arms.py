"""Arms that slide for ever, as on a rail or a mobile base, and how long they take to pass."""

from itertools import permutations
from typing import cast

import numpy as np

from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.arrays import Array

#: Two arms whose velocities differ by less than this, in m/s, keep their formation.
_SAME_VELOCITY = 1e-7


def slide_velocity(arm: ArmSafety, prediction: Prediction) -> Array:
    """Return the velocity in the world, (3,), that its sliding joints give an arm at rest pose."""
    drift, model = prediction.drift(arm.output.matrix), cast(Urdf, arm.model)
    if isinstance(arm.output, ToolMap):
        return drift
    velocity = np.zeros(3)
    for j in np.flatnonzero(drift * ~model.revolute):
        link = model.robot.tree.joints[model.joints[j]].child
        jacobian = KinematicChain(model.robot, model.base_pose, link).at(arm.output.offset)[1]
        velocity += drift[j] * jacobian[:3, j]
    return velocity


def passing_time(boxes: list[Array], velocities: list[Array]) -> float:
    """Return the seconds after which no two boxes, (2, 3), come any nearer at these velocities.

    That also holds if one of the two stands still, as an arm does that is out of step.
    """
    longest = 0.0
    for (box, own), (other, theirs) in permutations(zip(boxes, velocities, strict=True), 2):
        for velocity in (own - theirs, own):
            if (speed := np.linalg.norm(velocity)) > _SAME_VELOCITY:
                ahead = np.maximum((other[1] - box[0]) * velocity, (other[0] - box[1]) * velocity)
                longest = max(longest, ahead.sum() / speed**2)
    return longest
