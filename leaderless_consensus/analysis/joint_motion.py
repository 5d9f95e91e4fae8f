"""One arm's motion once the group has agreed, with the ranges to compare with its limits."""

from typing import NamedTuple

import numpy as np

from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.analysis.worst_case import WorstCaseRange
from leaderless_consensus.control.reference.build import AnyOutputMap
from leaderless_consensus.control.reference.output_map import OutputMap
from leaderless_consensus.control.reference.path.path_map import PathMap
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.safety.drift_limit import tool_drift_horizons
from leaderless_consensus.control.safety.joint_limits import LOOK_AHEAD, JointLimits
from leaderless_consensus.utils.arrays import Array

#: The samples of a cycle at which the torque is computed.
_POSES = 72
#: A tool's path has this many samples for each of those.
_TOOL_OVERSAMPLING = 10
#: A motion that drifts has this many times as many samples again.
_DRIFT_OVERSAMPLING = 10
#: A tool's joint drifts if its centre moves by this much on the way, in rad or m.
_MIN_TRAVEL = 1e-3
#: The seconds over which a rate of change is taken.
_MOMENT = 1e-4
#: The torque is computed at every so many samples of a motion that fades.
_FADING_STRIDE = 4


class JointMotion(NamedTuple):
    """One arm's reference in the steady state. The last axis of each array is the n joints.

    `speed`, `braking_range` and `cycle` also cover the time in which decaying modes die away.

    Attributes:
        centre: The middle of the swing. Where a joint drifts, that is centre + drift · t.
        drift: The constant part of the speed; 0 for a joint that stays bounded.
        speed: The peak speed.
        extremes: The lowest and the highest position, (2, n); infinite ahead of a drift.
        braking_range: The same with room to brake.
        limit_time: When the drift takes a joint to a position limit, in s; infinite if never.
        cycle: q, q̇ and q̈ along the motion, (3, samples, n).
        steps: The seconds from each of those to the next; infinite where that is from another time.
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
    steps: Array
    worst_case: Array
    worst_braking_range: Array
    problem: str = ""


def joint_motion(
    output: AnyOutputMap,
    limits: JointLimits,
    prediction: Prediction,
    worst_case: WorstCaseRange,
) -> JointMotion:
    """Return the agreed motion: exactly for a linear map, and otherwise from samples."""
    if isinstance(output, PathMap):
        return _path_motion(output, prediction)
    if not isinstance(output, ToolMap):
        motion = _linear_motion(output, limits, prediction, worst_case)
    elif prediction.drift(output.matrix).any():
        motion = _drifting_tool_motion(output, limits, prediction)
    else:
        motion = _tool_motion(output, prediction)
    return _with_fading(motion, output, prediction)


def _linear_motion(
    output: OutputMap, limits: JointLimits, prediction: Prediction, worst_case: WorstCaseRange
) -> JointMotion:
    offset, matrix = output.offset, output.matrix
    (centre, amplitude), drift = prediction.steady_state(matrix), prediction.drift(matrix)
    ahead, limit_time = limits_ahead(limits, drift), np.full(len(offset), np.inf)
    for j in np.flatnonzero(np.isfinite(ahead)):
        limit_time[j] = prediction.time_to_reach(matrix[j], ahead[j] - offset[j])
    cycle = prediction.cycle(_POSES)
    if drift.any():  # the torque is wanted at every angle that a joint turns through
        end = min(prediction.span(np.abs(drift[drift != 0])), limit_time.min())
        cycle = prediction.sweep(np.linspace(0, end, _POSES * _DRIFT_OVERSAMPLING))
    velocities = np.abs(prediction.extremes(matrix @ prediction.model))
    return JointMotion(
        centre + offset,
        amplitude,
        drift,
        velocities.max(0),
        offset + prediction.extremes(matrix),
        offset + prediction.extremes(matrix + LOOK_AHEAD * matrix @ prediction.model),
        limit_time,
        *_with_successors(output, cycle, prediction),
        np.array([*(offset + worst_case.span(matrix)), worst_case.speed(matrix)]),
        offset + worst_case.span(matrix, LOOK_AHEAD),
    )


def _with_fading(motion: JointMotion, output: AnyOutputMap, prediction: Prediction) -> JointMotion:
    eta = prediction.fading()
    if motion.problem or not eta.size or motion.drift.any():
        return motion
    path, problem = joints_along(output, eta)
    early = _sampled_motion(path, *_with_successors(output, eta[:, ::_FADING_STRIDE], prediction))
    (low, high), (early_low, early_high) = motion.braking_range, early.braking_range
    return motion._replace(
        speed=np.maximum(motion.speed, early.speed),
        braking_range=np.array((np.minimum(low, early_low), np.maximum(high, early_high))),
        cycle=np.concatenate((motion.cycle, early.cycle), axis=1),
        steps=np.r_[motion.steps, np.inf, early.steps],
        problem=problem,
    )


def _with_successors(
    output: AnyOutputMap, eta: Array, prediction: Prediction
) -> tuple[Array, Array]:
    """Return a `cycle` in which each sample of η comes again a moment later, and its `steps`."""
    pairs = np.stack((eta, prediction.advanced(eta, _MOMENT)), axis=2)
    cycle, problem = joints_along(output, pairs.reshape(len(eta), -1, eta.shape[-1]))
    return cycle, np.resize((np.inf if problem else _MOMENT, np.inf), cycle.shape[1] - 1)


def limits_ahead(limits: JointLimits, drift: Array) -> Array:
    """Return the position limit toward which each joint drifts; infinite if there is none."""
    return np.where(drift > 0, limits.upper, np.where(drift < 0, limits.lower, np.inf))


def _path_motion(path: PathMap, prediction: Prediction) -> JointMotion:
    phases = np.linspace(0, 2 * np.pi, path.coarse_samples)
    rates = prediction.model[0, 1] ** np.arange(3)
    lap = rates[:, None, None] * path.lap.at(phases)
    motion = _sampled_motion(lap, lap, np.diff(phases) * prediction.span() / (2 * np.pi))
    motion.worst_case[:2] = motion.extremes
    return motion._replace(problem=path.ik_failure[1] if path.ik_failure else "")


def _tool_motion(tool: ToolMap, prediction: Prediction) -> JointMotion:
    path, problem = joints_along(tool, prediction.cycle(_POSES * _TOOL_OVERSAMPLING))
    cycle = _with_successors(tool, prediction.cycle(_POSES), prediction)
    return _sampled_motion(path, *cycle)._replace(problem=problem)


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
    thinned = eta[:, : k : 1 + k // (_POSES * _DRIFT_OVERSAMPLING)]
    motion = _sampled_motion(path[:, :k], *_with_successors(tool, thinned, prediction))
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


def _sampled_motion(path: Array, cycle: Array, steps: Array) -> JointMotion:
    """Return the ranges of a bounded path, (3, samples, n)."""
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
        cycle,
        steps,
        np.array((-unknown, unknown, unknown)),
        np.array((-unknown, unknown)),
    )


def joints_along(output: AnyOutputMap, motion: Array) -> tuple[Array, str]:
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
