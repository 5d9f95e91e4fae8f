"""Find when a motion that drifts takes an arm to a position limit, or a tool out of reach."""

import numpy as np

from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.utils.arrays import Array

#: A row of the output map does not see a drift if it sees less than this share of it.
_UNSEEN = 1e-6
#: A tool is followed over these multiples of its arm's length, until it is stopped.
_TOOL_DISTANCES = 2, 20, 200
#: Of the path's samples, a tool is solved for one in this many.
_TOOL_STRIDE = 4


def drift_limit(arm: ArmSafety, path: Array, extent: Array, drift: Array) -> tuple[float, str]:
    """Return the seconds until the drift is stopped, and a phrase for where; (∞, "") if never.

    Args:
        arm: The arm, with its output map and its limits.
        path: η and S η along the motion, without the way that η drifts, (samples, 2, m).
        extent: The lowest and the highest joint positions on that path, in its first two rows.
        drift: The constant part of η̇, (m,).
    """
    matrix, limits = arm.output.matrix, arm.joint_limits
    seen = matrix @ drift
    seen[np.abs(seen) <= _UNSEEN * np.linalg.norm(matrix, axis=1) * np.linalg.norm(drift)] = 0
    if not seen.any():
        return np.inf, ""
    if isinstance(arm.output, ToolMap):
        return _tool_limit(arm, arm.output, path[::_TOOL_STRIDE, 0], drift)
    room = np.where(seen > 0, limits.upper - extent[1], extent[0] - limits.lower)
    seconds = np.divide(room, np.abs(seen), out=np.full(len(seen), np.inf), where=seen != 0)
    j = int(seconds.argmin())
    if np.isinf(seconds[j]):
        return np.inf, ""
    return max(float(seconds[j]), 0.0), _joint_phrase(arm, j, upper=seen[j] > 0)


def tool_drift_horizons(tool: ToolMap, velocity: Array) -> list[float]:
    """Return ever longer times, in seconds, over which to look for what stops a drifting tool."""
    speed = np.linalg.norm(velocity)
    return [float(distance * tool.chain.length / speed) for distance in _TOOL_DISTANCES]


def _tool_limit(arm: ArmSafety, tool: ToolMap, etas: Array, drift: Array) -> tuple[float, str]:
    limits = arm.joint_limits
    for end in tool_drift_horizons(tool, tool.matrix @ drift):
        t = np.linspace(0, end, len(etas))
        eta = etas + np.outer(t, drift)
        (q,), codes = tool.solve_path(eta[None])
        outside = (q < limits.lower) | (q > limits.upper)
        for k in np.flatnonzero((codes > 0) | outside.any(1))[:1]:
            if codes[k]:
                return float(t[k]), tool.describe_failure(codes[k], tool.matrix @ eta[k])[1]
            j = int(outside[k].argmax())
            return float(t[k]), _joint_phrase(arm, j, upper=q[k, j] > limits.upper[j])
    return np.inf, ""


def _joint_phrase(arm: ArmSafety, j: int, *, upper: bool) -> str:
    limit = (arm.joint_limits.upper if upper else arm.joint_limits.lower)[j]
    return f"{arm.model.joints[j]} to its {'upper' if upper else 'lower'} limit of {limit:.3f}"
