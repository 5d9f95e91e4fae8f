"""The predicted motion in one arm's joints, under either kind of output."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.safety.envelope import LOOK_AHEAD
from leaderless_consensus.scenario.any_links import AnyLinks
from leaderless_consensus.scenario.prediction import Prediction
from leaderless_consensus.tracking.output import OutputMap
from leaderless_consensus.tracking.tool import ToolMap

#: The samples of a period at which the torque is found, and of a tool's path for each of those.
_POSES, _FINE = 72, 10


class JointMotion(NamedTuple):
    """The lasting motion. Each row has an entry for each joint.

    Attributes:
        reach: The lowest and the highest position, with room to brake.
        cycle: q, q̇ and q̈ along it, (3, samples, n).
        widest: The lowest and the highest position and the speed on any links; infinite if unknown.
        widest_reach: The first two, with room to brake.
        trouble: Where a tool cannot follow, in words; empty if it can.
    """

    centre: Array
    swing: Array
    speed: Array
    reach: Array
    cycle: Array
    widest: Array
    widest_reach: Array
    trouble: str = ""


def joint_motion(
    output: OutputMap | ToolMap, prediction: Prediction, links: AnyLinks
) -> JointMotion:
    """Return it exactly for a linear map, and from a fine path for a tool."""
    if isinstance(output, ToolMap):
        return _of_tool(output, prediction)
    offset, matrix = output.offset, output.matrix
    centre, swing = prediction.lasting(matrix)
    reach = prediction.lasting(matrix + LOOK_AHEAD * matrix @ prediction.model)[1]
    return JointMotion(
        centre + offset,
        swing,
        prediction.lasting(matrix @ prediction.model)[1],
        centre + offset + np.array((-reach, reach)),
        output.along(prediction.cycle(_POSES)),
        np.array([*(offset + links.span(matrix)), links.speed(matrix)]),
        offset + links.span(matrix, LOOK_AHEAD),
    )


def follow(output: OutputMap | ToolMap, motion: Array) -> tuple[Array, str]:
    """Return the joints along a path, (orders, samples, n), and each kind of trouble in words.

    Samples in trouble are left out. If that is all, the rest pose stands for them.
    """
    if not isinstance(output, ToolMap):
        return output.along(motion), ""
    joints, troubles = output.survey(motion)
    if not troubles.any():
        return joints, ""
    firsts = sorted(int((troubles == code).argmax()) for code in set(troubles) - {0})
    words = ", and ".join(
        output.describe(troubles[k], output.matrix @ motion[0, k])[1] for k in firsts
    )
    if troubles.all():
        return np.eye(len(motion), 1)[..., None] * output.offset, words
    return joints[:, troubles == 0], words


def _of_tool(tool: ToolMap, prediction: Prediction) -> JointMotion:
    samples = _POSES * _FINE * (1 if len(set(prediction.frequencies)) < 2 else 10)
    path, trouble = follow(tool, prediction.cycle(samples))
    (q, qd, _), unknown = path, np.full(len(tool.offset), np.inf)
    ahead = q + LOOK_AHEAD * qd
    return JointMotion(
        (q.max(0) + q.min(0)) / 2,
        np.ptp(q, axis=0) / 2,
        np.abs(qd).max(0),
        np.array((ahead.min(0), ahead.max(0))),
        path[:, :: samples // _POSES],
        np.array((-unknown, unknown, unknown)),
        np.array((-unknown, unknown)),
        trouble,
    )
