"""The predicted motion in the arms' joints, for a linear output map or a tool.

`joint_motion` gives one arm's ranges in the steady state, to compare with its limits.
`predicted_paths` gives every arm's path from its start pose on, for clearance and the viewer.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.analysis.worst_case import WorstCaseRange
from leaderless_consensus.control.reference.blend import blend_duration
from leaderless_consensus.control.reference.output_map import OutputMap
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.drift_limit import tool_drift_horizons
from leaderless_consensus.control.safety.joint_limits import LOOK_AHEAD, JointLimits
from leaderless_consensus.control.settings import Control
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block, takes_direct_torque

#: The samples of a period at which the torque is computed.
_POSES = 72
#: A tool's path has this many samples for each of those.
_TOOL_OVERSAMPLING = 10
#: A motion that drifts has this many times as many samples again.
_DRIFT_OVERSAMPLING = 10
#: A tool's joint drifts if its centre moves by this much on the way, in rad or m.
_MIN_TRAVEL = 1e-3
#: The samples of a blend, as shares of its duration.
_BLEND = np.linspace(0, 1, 41)
#: The duration in seconds that stands for no blend, on an arm with no velocity limit.
_AT_ONCE = 0.01


class JointMotion(NamedTuple):
    """One arm's reference in the steady state. The last axis of each array is the n joints.

    Attributes:
        centre: The middle of the swing. Where a joint drifts, that is centre + drift · t.
        drift: The constant part of the speed; 0 for a joint that stays bounded.
        speed: The peak speed.
        extremes: The lowest and the highest position, (2, n); infinite ahead of a drift.
        braking_range: The same with room to brake.
        limit_time: When the drift takes a joint to a position limit, in s; infinite if never.
        cycle: q, q̇ and q̈ along the motion, (3, samples, n).
        worst_case: The lowest and the highest position and the peak speed on any network, (3, n).
            They are infinite if no bound is known.
        worst_braking_range: The first two of those, with room to brake, (2, n).
        problem: A phrase for where a tool cannot follow; empty if it can.
    """

    centre: Array
    amplitude: Array
    drift: Array
    speed: Array
    extremes: Array
    braking_range: Array
    limit_time: Array
    cycle: Array
    worst_case: Array
    worst_braking_range: Array
    problem: str = ""


def joint_motion(
    output: OutputMap | ToolMap,
    limits: JointLimits,
    prediction: Prediction,
    worst_case: WorstCaseRange,
) -> JointMotion:
    """Return the steady-state motion: exactly for a linear map, and from samples for a tool."""
    if isinstance(output, ToolMap) and prediction.drift(output.matrix).any():
        return _drifting_tool_motion(output, limits, prediction)
    if isinstance(output, ToolMap):
        return _tool_motion(output, prediction)
    offset, matrix = output.offset, output.matrix
    (centre, amplitude), drift = prediction.steady_state(matrix), prediction.drift(matrix)
    ahead, limit_time = limits_ahead(limits, drift), np.full(len(offset), np.inf)
    for j in np.flatnonzero(np.isfinite(ahead)):
        limit_time[j] = prediction.time_to_reach(matrix[j], ahead[j] - offset[j])
    cycle = prediction.cycle(_POSES)
    if drift.any():  # the torque is wanted at every angle that a joint turns through
        end = min(prediction.span(drift), limit_time.min())
        cycle = prediction.sweep(np.linspace(0, end, _POSES * _DRIFT_OVERSAMPLING))
    return JointMotion(
        centre + offset,
        amplitude,
        drift,
        np.abs(drift) + prediction.steady_state(matrix @ prediction.model)[1],
        offset + prediction.extremes(matrix),
        offset + prediction.extremes(matrix + LOOK_AHEAD * matrix @ prediction.model),
        limit_time,
        output.map_path(cycle),
        np.array([*(offset + worst_case.span(matrix)), worst_case.speed(matrix)]),
        offset + worst_case.span(matrix, LOOK_AHEAD),
    )


def limits_ahead(limits: JointLimits, drift: Array) -> Array:
    """Return the position limit toward which each joint drifts; infinite if there is none."""
    return np.where(drift > 0, limits.upper, np.where(drift < 0, limits.lower, np.inf))


def _tool_motion(tool: ToolMap, prediction: Prediction) -> JointMotion:
    samples = _POSES * _TOOL_OVERSAMPLING * (1 if len(set(prediction.frequencies)) < 2 else 10)
    path, problem = joints_along(tool, prediction.cycle(samples))
    return _sampled_motion(path, samples // _POSES)._replace(problem=problem)


def _drifting_tool_motion(
    tool: ToolMap, limits: JointLimits, prediction: Prediction
) -> JointMotion:
    """Follow the tool until its reach or a limit stops it. Only a joint that slides can go on."""
    for end in tool_drift_horizons(tool, prediction.drift(tool.matrix)):
        t = np.linspace(0, end, _POSES * _TOOL_OVERSAMPLING * _DRIFT_OVERSAMPLING)
        eta = prediction.sweep(t)
        path, codes = tool.solve_path(eta)
        outside = (path[0] < limits.lower) | (path[0] > limits.upper)
        if (stopped := (codes > 0) | outside.any(1)).any():
            break
    k = int(stopped.argmax()) if stopped.any() else len(t)
    if codes[0] or k < 2:  # it is in trouble from the start, drift or not
        return _tool_motion(tool, prediction)
    motion = _sampled_motion(path[:, :k], 1 + k // (_POSES * _DRIFT_OVERSAMPLING))
    # The drift is measured with the sinusoids standing still, and far out if nothing stops it.
    straight = eta[0, 0] + np.outer(t[:k], prediction.drift(np.eye(eta.shape[-1])))
    (q,), _ = joints_along(tool, straight[None])
    first = len(q) // 2 if k == len(t) else 0
    travel = q[-1] - q[first]
    drift = np.where(np.abs(travel) < _MIN_TRAVEL, 0.0, travel / t[max(len(q) - 1 - first, 1)])
    swing = path[0, :k] - np.outer(t[:k], drift)
    centre, amplitude = (swing.max(0) + swing.min(0)) / 2, np.ptp(swing, axis=0) / 2
    motion = motion._replace(centre=centre, amplitude=amplitude, drift=drift)
    if k == len(t):
        ahead, endless = limits_ahead(limits, drift), np.array((drift < 0, drift > 0))
        for side in (motion.extremes, motion.braking_range):
            side[...] = np.where(endless, [[-np.inf], [np.inf]], side)
        bounded = np.isfinite(ahead)
        motion.limit_time[bounded] = (abs(ahead - centre) - amplitude)[bounded] / abs(
            drift[bounded]
        )
    elif codes[k]:
        where = tool.describe_failure(codes[k], tool.matrix @ eta[0, k])[1]
        return motion._replace(problem=f"{where}, after {t[k]:.3g} s")
    else:  # on the way to a limit, a joint may first have moved away from it
        motion.limit_time[outside[k]] = t[k]
        drift[outside[k]] = ((path[0, k] - path[0, 0]) / t[k])[outside[k]]
    return motion


def _sampled_motion(path: Array, stride: int) -> JointMotion:
    """Return the ranges of a bounded path, (3, samples, n). Its cycle has every `stride`th one."""
    (q, qd, _), unknown = path, np.full(path.shape[-1], np.inf)
    ahead = q + LOOK_AHEAD * qd
    return JointMotion(
        (q.max(0) + q.min(0)) / 2,
        np.ptp(q, axis=0) / 2,
        np.zeros_like(unknown),
        np.abs(qd).max(0),
        np.array((q.min(0), q.max(0))),
        np.array((ahead.min(0), ahead.max(0))),
        unknown.copy(),
        path[:, ::stride],
        np.array((-unknown, unknown, unknown)),
        np.array((-unknown, unknown)),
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
    span: float = 0.0,
) -> tuple[Array, dict[str, Array]]:
    """Return unevenly spaced times from 0, and q at them for each URDF arm or for `arms`.

    Each q is (times, n). An arm blends in from `plant.q0`, or from its rest pose if it is on a
    driver. The times cover the blend, the observers' transient and the steady state. That is
    followed for `turning_span` or for `span` seconds, whichever is longer, unless it would take too
    many samples. Where a tool cannot follow, its arm keeps its last pose. The graph must have a
    spanning tree, and the motion's speed must not grow.
    """
    blocks, index = scenario.agents, {name: i for i, name in enumerate(scenario.agents)}
    prediction = prediction or Prediction(scenario, Graph(scenario.neighbours))
    if arms is None:
        names = [name for name, block in blocks.items() if "urdf" in block["model"]]
        arms = {name: build_agent(scenario.agent_config(name)).arm for name in names}
    blends = {name: _blend(arm, blocks[name]) for name, arm in arms.items()}
    blend_times = np.outer(sorted({seconds for _, seconds in blends.values()}), _BLEND).ravel()
    span = max(span, turning_span(prediction, arms.values()))
    times, eta = prediction.timeline([index[name] for name in arms], blend_times, span)
    paths = {}
    for i, (name, (pose, seconds)) in enumerate(blends.items()):
        target = np.vstack((pose, arms[name].output.map_path(eta[None, :, i])[0]))
        reached = np.arange(len(target)) * np.isfinite(target).all(1)
        x = np.minimum(times / seconds, 1)[:, None]
        gap = target[np.maximum.accumulate(reached)[1:]] - pose
        paths[name] = pose + x**3 * (10 - 15 * x + 6 * x**2) * gap
    return times, paths


def turning_span(prediction: Prediction, arms: Iterable[ArmSafety]) -> float:
    """Return the seconds that show the steady state, with the turns of any joint that drifts."""
    linear = [arm for arm in arms if not isinstance(arm.output, ToolMap)]
    rates = (prediction.drift(arm.output.matrix)[arm.model.revolute] for arm in linear)
    return prediction.span(rate for of_arm in rates for rate in of_arm)


def _blend(arm: ArmSafety, block: Block) -> tuple[Array, float]:
    """Return the arm's start pose, and the seconds that it takes to join the motion."""
    pose = np.array(block.get("plant", {}).get("q0", arm.output.offset), dtype=float)
    if np.isinf(arm.joint_limits.velocity).all() and takes_direct_torque(block):
        return pose, _AT_ONCE
    gap = np.nan_to_num(arm.output.map_path(np.array([[block["eta0"]]], dtype=float))[0, 0] - pose)
    return pose, blend_duration(gap, Control(**block["control"]).blend, arm.joint_limits.velocity)
