"""Inverse kinematics along a path, with a posture that depends on the tool's position alone.

q solves W e(q) = 0 and P (q − rest) = 0. e is the tool's error in position and orientation, W
weighs its rows, and P projects on the null space of the Jacobian J at the rest pose. So a redundant
arm stays near that pose, and comes back to the same posture in every period. With H = Jᵀ W² J + P,
each derivative of q is one more solve of H.
"""

from __future__ import annotations

import math

from leaderless_consensus.kernels.algebra import factorise, row_times, solve
from leaderless_consensus.kernels.kernel import Cube, Indices, Matrix, Vector, kernel
from leaderless_consensus.models.kinematics import chain_pose

#: A pose is singular above this √trace(H⁻¹). That is the joints' speed in rad/s when the tool moves
#: by one arm's length, or turns by one rad, in a second.
_MAX_AMPLIFICATION = 30.0
#: The failure code of a pose for which no joint positions were found.
OUT_OF_REACH = 1.0
#: The failure code of a singular pose.
NEAR_SINGULARITY = 2.0
#: The most iterations of Newton's method.
_MAX_ITERATIONS = 40
#: The furthest that a joint turns in one iteration, in rad. A joint may slide any distance.
_MAX_STEP = 0.3
#: Newton's method has converged once a step is shorter than this, in rad.
_STEP_TOLERANCE = 1e-6
#: The largest |W e| that counts as reached. An arm with few joints can converge to a larger one.
_ERROR_TOLERANCE = 1e-4
#: J̇ is a finite difference of J over this many seconds.
_DIFFERENCE_STEP = 1e-6


@kernel
def _factorise_normal_matrix(J: Matrix, weights: Vector, P: Matrix, H: Matrix) -> None:
    """Set H to the factors of Jᵀ W² J + P + 1e-10 I, for W² = diag(weights)."""
    for a in range(H.shape[0]):
        for b in range(a + 1):
            entry = P[a, b]
            for i in range(6):
                entry += weights[i] * J[i, a] * J[i, b]
            H[a, b] = entry
        H[a, a] += 1e-10
    factorise(H)


@kernel
def _weighted_transpose(J: Matrix, weights: Vector, twist: Vector, x: Vector) -> None:
    """Set x = Jᵀ W² twist."""
    for c in range(x.shape[0]):
        x[c] = 0.0
        for i in range(6):
            x[c] += J[i, c] * weights[i] * twist[i]


@kernel
def _tool_error(goal: Matrix, pose: Matrix, twist: Vector) -> None:
    """Set twist = (p* − p, ½ Σ_c R[:, c] × R*[:, c])."""
    for i in range(3):
        a, b = (i + 1) % 3, (i + 2) % 3
        twist[i], twist[3 + i] = goal[i, 3] - pose[i, 3], 0.0
        for c in range(3):
            twist[3 + i] += (pose[a, c] * goal[b, c] - pose[b, c] * goal[a, c]) / 2


@kernel
def _amplification(H: Matrix, x: Vector) -> float:
    """Return √trace(A⁻¹) = ‖D^(−½) L⁻¹‖, given the factors H of A = L D Lᵀ."""
    size, trace = x.shape[0], 0.0
    for c in range(size):
        for i in range(c, size):
            known = 1.0 if i == c else 0.0
            for k in range(c, i):
                known -= H[i, k] * x[k]
            x[i] = known
            trace += known * known / H[i, i]
    return math.sqrt(abs(trace))


@kernel
def _solve_pose(
    steps: Cube,
    leaders: Indices,
    weights: Vector,
    P: Matrix,
    rest: Vector,
    goal: Matrix,
    q: Vector,
    pose: Matrix,
    J: Matrix,
    H: Matrix,
    twist: Vector,
    x: Vector,
) -> float:
    """Repeat q += H⁻¹ (Jᵀ W² e − P (q − rest)) until W e = 0. Return a failure code, or 0."""
    step = 1.0
    for _ in range(_MAX_ITERATIONS):
        chain_pose(steps, leaders, q, pose, J)
        _factorise_normal_matrix(J, weights, P, H)
        _tool_error(goal, pose, twist)
        _weighted_transpose(J, weights, twist, x)
        for c in range(q.shape[0]):
            x[c] -= row_times(P, c, q) - row_times(P, c, rest)
        solve(H, x)
        step, turn = 0.0, 0.0
        for c in range(q.shape[0]):
            step = max(step, abs(x[c]))
            if J[3, c] != 0 or J[4, c] != 0 or J[5, c] != 0:
                turn = max(turn, abs(x[c]))
        for c in range(q.shape[0]):
            q[c] += x[c] * _MAX_STEP / max(turn, _MAX_STEP)
        if step < _STEP_TOLERANCE:
            break
    squared_error = 0.0
    for i in range(6):
        squared_error += weights[i] * twist[i] * twist[i]
    if not (step < _STEP_TOLERANCE and squared_error < _ERROR_TOLERANCE * _ERROR_TOLERANCE):
        return OUT_OF_REACH
    return NEAR_SINGULARITY if _amplification(H, x) > _MAX_AMPLIFICATION else 0.0


@kernel
def follow_path(
    steps: Cube,
    leaders: Indices,
    weights: Vector,
    P: Matrix,
    rest: Vector,
    home: Matrix,
    path: Cube,
    joints: Cube,
    failure: Vector,
    last: Vector,
    q: Vector,
    goal: Matrix,
    pose: Matrix,
    J: Matrix,
    H: Matrix,
    twist: Vector,
    x: Vector,
    samples: int,
) -> None:
    """Solve the inverse kinematics of a path, and set as many rows as `joints` has.

    For path[k] = (Δp, ṗ, v, v̇), joints[k] = (q, J⁺ ṗ, J⁺ v, J⁺ (v̇ − J̇ J⁺ v)), where q puts the tool
    at `home` + Δp and J⁺ = H⁻¹ Jᵀ W². Each sample starts from the `last` q that was solved. A
    sample that fails gets that q, at rest, and its code in `failure`.
    """
    n = rest.shape[0]
    for k in range(samples):
        size = 0.0
        for i in range(3):
            for c in range(4):
                goal[i, c] = home[i, c] + (path[k, 0, i] if c == 3 else 0.0)
            size += abs(path[k, 0, i])
        for c in range(n):
            q[c] = last[c]
        failure[k] = OUT_OF_REACH
        if size < 1e6:
            failure[k] = _solve_pose(
                steps, leaders, weights, P, rest, goal, q, pose, J, H, twist, x
            )
        for c in range(n):
            last[c] = last[c] if failure[k] else q[c]
            joints[k, 0, c] = last[c]
        for row in range(1, joints.shape[1]):
            for i in range(6):
                twist[i] = path[k, row, i] if i < 3 else 0.0
            if row == 3 and not failure[k]:
                _subtract_jacobian_rate(steps, leaders, joints, q, pose, J, twist, x, k)
            _weighted_transpose(J, weights, twist, x)
            if not failure[k]:
                solve(H, x)
            for c in range(n):
                joints[k, row, c] = 0.0 if failure[k] else x[c]


@kernel
def _subtract_jacobian_rate(
    steps: Cube,
    leaders: Indices,
    joints: Cube,
    q: Vector,
    pose: Matrix,
    J: Matrix,
    twist: Vector,
    x: Vector,
    k: int,
) -> None:
    """Set twist −= J̇ u, for J̇ along q̇ = joints[k, 1] and u = joints[k, 2], and J = J(q)."""
    for side in range(2):
        for c in range(q.shape[0]):
            x[c] = q[c] + (0.0 if side else _DIFFERENCE_STEP * joints[k, 1, c])
        chain_pose(steps, leaders, x, pose, J)
        for c in range(q.shape[0]):
            x[c] = joints[k, 2, c] / _DIFFERENCE_STEP
        for i in range(6):
            twist[i] += row_times(J, i, x) if side else -row_times(J, i, x)
