"""The predicted motion in the arms' joints, for a linear output map or a tool.

`joint_motion` gives one arm's ranges in the steady state, to compare with its limits.
`predicted_paths` gives every arm's path from its start pose on, for clearance and the viewer.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.analysis.worst_case import WorstCaseRange
from leaderless_consensus.control.reference.blend import blend_duration
from leaderless_consensus.control.reference.output_map import OutputMap
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.joint_limits import LOOK_AHEAD
from leaderless_consensus.control.settings import Control
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block, takes_direct_torque

#: The samples of a period at which the torque is computed.
_POSES = 72
#: A tool's path has this many samples for each of those.
_TOOL_OVERSAMPLING = 10
#: The samples of a blend, as shares of its duration.
_BLEND = np.linspace(0, 1, 41)
#: The duration in seconds that stands for no blend, on an arm with no velocity limit.
_AT_ONCE = 0.01


class JointMotion(NamedTuple):
    """One arm's reference in the steady state. The last axis of each array is the n joints.

    Attributes:
        speed: The peak speed.
        braking_range: The lowest and the highest position, with room to brake, (2, n).
        cycle: q, q̇ and q̈ along the motion, (3, samples, n).
        worst_case: The lowest and the highest position and the peak speed on any network, (3, n).
            They are infinite if no bound is known.
        worst_braking_range: The first two of those, with room to brake, (2, n).
        problem: A phrase for where a tool cannot follow; empty if it can.
    """

    centre: Array
    amplitude: Array
    speed: Array
    braking_range: Array
    cycle: Array
    worst_case: Array
    worst_braking_range: Array
    problem: str = ""


def joint_motion(
    output: OutputMap | ToolMap, prediction: Prediction, worst_case: WorstCaseRange
) -> JointMotion:
    """Return the steady-state motion: exactly for a linear map, and from samples for a tool."""
    if isinstance(output, ToolMap):
        return _tool_motion(output, prediction)
    offset, matrix = output.offset, output.matrix
    centre, amplitude = prediction.steady_state(matrix)
    reach = prediction.steady_state(matrix + LOOK_AHEAD * matrix @ prediction.model)[1]
    return JointMotion(
        centre + offset,
        amplitude,
        prediction.steady_state(matrix @ prediction.model)[1],
        centre + offset + np.array((-reach, reach)),
        output.map_path(prediction.cycle(_POSES)),
        np.array([*(offset + worst_case.span(matrix)), worst_case.speed(matrix)]),
        offset + worst_case.span(matrix, LOOK_AHEAD),
    )


def _tool_motion(tool: ToolMap, prediction: Prediction) -> JointMotion:
    samples = _POSES * _TOOL_OVERSAMPLING * (1 if len(set(prediction.frequencies)) < 2 else 10)
    path, problem = joints_along(tool, prediction.cycle(samples))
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
        problem,
    )


def joints_along(output: OutputMap | ToolMap, motion: Array) -> tuple[Array, str]:
    """Return the joints along a path of η, (orders, samples, n), and where a tool cannot follow.

    Samples that a tool cannot follow are left out. If none remains, the rest pose is returned.
    """
    if not isinstance(output, ToolMap):
        return output.map_path(motion), ""
    joints, codes = output.solve_path(motion)
    if not codes.any():
        return joints, ""
    firsts = sorted(int((codes == code).argmax()) for code in set(codes) - {0})
    problem = ", and ".join(
        output.describe_failure(codes[k], output.matrix @ motion[0, k])[1] for k in firsts
    )
    if codes.all():
        return np.eye(len(motion), 1)[..., None] * output.offset, problem
    return joints[:, codes == 0], problem


def predicted_paths(
    scenario: Scenario,
    prediction: Prediction | None = None,
    arms: Mapping[str, ArmSafety] | None = None,
) -> tuple[Array, dict[str, Array]]:
    """Return unevenly spaced times from 0, and q at them for each URDF arm or for `arms`.

    Each q is (times, n). An arm blends in from `plant.q0`, or from its rest pose if it is on a
    driver. The times cover the blend, the observers' transient and the steady state. Where a tool
    cannot follow, its arm keeps its last pose. The graph must have a spanning tree, and the motion
    must not grow.
    """
    blocks, index = scenario.agents, {name: i for i, name in enumerate(scenario.agents)}
    prediction = prediction or Prediction(scenario, Graph(scenario.neighbours))
    if arms is None:
        names = [name for name, block in blocks.items() if "urdf" in block["model"]]
        arms = {name: build_agent(scenario.agent_config(name)).arm for name in names}
    blends = {name: _blend(arm, blocks[name]) for name, arm in arms.items()}
    blend_times = np.outer(sorted({seconds for _, seconds in blends.values()}), _BLEND).ravel()
    times, eta = prediction.timeline([index[name] for name in arms], blend_times)
    paths = {}
    for i, (name, (pose, seconds)) in enumerate(blends.items()):
        target = np.vstack((pose, arms[name].output.map_path(eta[None, :, i])[0]))
        reached = np.arange(len(target)) * np.isfinite(target).all(1)
        x = np.minimum(times / seconds, 1)[:, None]
        gap = target[np.maximum.accumulate(reached)[1:]] - pose
        paths[name] = pose + x**3 * (10 - 15 * x + 6 * x**2) * gap
    return times, paths


def _blend(arm: ArmSafety, block: Block) -> tuple[Array, float]:
    """Return the arm's start pose, and the seconds that it takes to join the motion."""
    pose = np.array(block.get("plant", {}).get("q0", arm.output.offset), dtype=float)
    if np.isinf(arm.joint_limits.velocity).all() and takes_direct_torque(block):
        return pose, _AT_ONCE
    gap = np.nan_to_num(arm.output.map_path(np.array([[block["eta0"]]], dtype=float))[0, 0] - pose)
    return pose, blend_duration(gap, Control(**block["control"]).blend, arm.joint_limits.velocity)
