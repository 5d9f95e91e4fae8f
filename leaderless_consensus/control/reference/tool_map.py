"""The output map in Cartesian space, from the agreed motion to a tool and on to the joints."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from leaderless_consensus.control.reference.inverse_kinematics import (
    NEAR_SINGULARITY,
    OUT_OF_REACH,
    follow_path,
)
from leaderless_consensus.control.reference.output_map import OutputMap
from leaderless_consensus.control.settings import Output
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.algebra import row_times
from leaderless_consensus.kernels.kernel import Cube, Indices, Matrix, Vector, bind, kernel
from leaderless_consensus.models.kinematics import KinematicChain, chain_pose
from leaderless_consensus.utils.arrays import Array, shaped

#: For each failure code, the name of its fault and a phrase for the message.
_IK_FAILURES = {
    OUT_OF_REACH: ("out_of_reach", "out of its reach"),
    NEAR_SINGULARITY: ("singularity", "near a singularity"),
}
#: `ToolJointRange` solves at most this many samples of a short path.
_SHORT_SAMPLES = 10
#: The same for a path of the full length.
_LONG_SAMPLES = 128


class ToolMap:
    """The tool follows (its position at `offset`) + matrix · η, and keeps its orientation.

    It has the interface of an `OutputMap`, for one arm. `inverse_kinematics.py` has the equations.

    Attributes:
        home: The tool's pose [R | p] in the world at `offset`, (3, 4).
        oriented: Whether the orientation is held, which takes six joints.
        target: The last result of `apply`.
    """

    harmonics = 0

    def __init__(self, output: Output, chain: KinematicChain, eta_shape: tuple[int, ...]) -> None:
        if output.matrix is None:
            problem = f"needed with a tool, as 3 x {eta_shape[-1]}: metres along x, y and z"
            raise SettingError("output.matrix", problem)
        if len(eta_shape) > 1:
            raise SettingError("output.tool", "is for one agent, and not for a batch")
        n, self.chain, self.link = chain.size, chain, output.tool
        self._linear = OutputMap(Output(matrix=output.matrix), 3, eta_shape)
        self.matrix = self._linear.matrix
        given = np.zeros(n) if output.offset is None else output.offset
        self.offset = shaped("output.offset", given, (n,))
        self.home, J = chain.at(self.offset)
        self.oriented = chain.can_orient
        weights = np.repeat([1 / chain.length, float(self.oriented)], 3)
        # The arm's own rank, which is higher than that of a singular pose.
        others = chain.at(np.random.default_rng(0).uniform(-2, 2, (8, n)))[1]
        rank = np.linalg.matrix_rank(weights[:, None] * others, 1e-8).max()
        null_space = np.linalg.svd(weights[:, None] * J)[2][rank:]
        P = null_space.T @ null_space
        self._known = chain.steps, chain.leaders, weights**2, P, self.offset, self.home
        self.target, self._code, self._last = np.zeros((4, n)), np.zeros(1), self.offset.copy()
        self.target[0] = self.offset
        step = self._linear.target[None], self.target[None], self._code, self._last
        self._solve = self.bind_solver(*step)
        known = chain.steps, chain.leaders, self.home, self.matrix
        measured = np.zeros(n), np.zeros(eta_shape)
        self._errors, scratch = np.zeros(2), (np.zeros((3, 4)), np.zeros((6, n)))
        arrays = *known, *measured, self._errors, *scratch
        self._measure = bind(_tool_errors, *arrays, self.oriented, inputs=measured)

    @property
    def ik_failure(self) -> tuple[str, str] | None:
        """The fault's name and a phrase, if the last `apply` could not reach its pose."""
        return (
            self.describe_failure(code, self._linear.target[0]) if (code := self._code[0]) else None
        )

    def apply(self, motion: Array) -> Array:
        """Map η, η̇, S η and d(S η)/dt, (4, m), to the target, (4, n), which stops on a failure."""
        self._linear.apply(motion)
        self._solve(1)
        return self.target

    def map_path(self, motion: Array) -> Array:
        """Map η and up to two derivatives, (orders, ..., m), to joints, with NaN on a failure."""
        return self.solve_path(motion)[0]

    def solve_path(self, motion: Array) -> tuple[Array, Array]:
        """Return the result of `map_path`, and each sample's failure code or 0, (...)."""
        orders, *samples, m = motion.shape
        moved = motion.reshape(orders, -1, m) @ self.matrix.T
        rows = [0, 1, 1, 2] if orders == 3 else list(range(orders))
        path = np.ascontiguousarray(moved[rows].swapaxes(0, 1))
        joints, codes = np.zeros((*path.shape[:2], len(self.offset))), np.zeros(len(path))
        if len(path):
            self.bind_solver(path, joints, codes, self.offset.copy())(len(path))
        joints[codes > 0] = np.nan
        found = joints.swapaxes(0, 1)[[0, 1, 3][:orders]]
        return found.reshape(orders, *samples, len(self.offset)), codes.reshape(samples)

    def first_failure(self, motion: Array) -> tuple[str, str] | None:
        """Return `ik_failure` for the first failing sample of η and its rates, (orders, k, m)."""
        codes = self.solve_path(motion)[1]
        first = int((codes > 0).argmax())
        return (
            self.describe_failure(codes[first], self.matrix @ motion[0, first])
            if codes[first]
            else None
        )

    def position(self, eta: Array) -> Array:
        """Return where η, (..., m), puts the tool in the world, (..., 3)."""
        return self.home[:, 3] + eta @ self.matrix.T

    def errors(self, q: Array, eta: Array) -> Array:
        """Return the tool's distance from its path in m, and its rotation in rad, (2,)."""
        self._measure(q, eta)
        return self._errors.copy()

    def joint_range(self, samples: int, look_ahead: float) -> ToolJointRange:
        """Return a `ToolJointRange` for paths of up to this many samples."""
        return ToolJointRange(self, samples, look_ahead)

    def describe_failure(self, code: float, moved: Array) -> tuple[str, str]:
        """Return the fault's name and a phrase, for a failure at `moved` metres from `home`."""
        kind, words = _IK_FAILURES[code]
        place = ", ".join(f"{x + 0.0:.3f}" for x in np.round(self.home[:, 3] + moved, 3))
        return kind, f"{self.link} {words}, at ({place}) m"

    def bind_solver(self, path: Array, joints: Array, codes: Array, last: Array) -> Callable:
        """Return `follow_path` bound to these arrays. The result takes the number of samples."""
        n = len(self.offset)
        scratch = (np.zeros(x) for x in ((n,), (3, 4), (3, 4), (6, n), (n, n), (6,), (n,)))
        return bind(follow_path, *self._known, path, joints, codes, last, *scratch)


class ToolJointRange:
    """A `JointRange` for a tool. It thins the path, since each sample costs a few Newton steps.

    Attributes:
        extent: As in `JointRange`, (3, n).
        ik_failure: As in `ToolMap`, for the first sample that failed.
    """

    def __init__(self, tool: ToolMap, samples: int, look_ahead: float) -> None:
        n, self._tool, self._full_length = len(tool.offset), tool, samples
        self._path, self._joints = (np.zeros((_LONG_SAMPLES, 2, size)) for size in (3, n))
        self._codes, self._last = np.zeros(_LONG_SAMPLES), np.zeros(n)
        self._solve = tool.bind_solver(self._path, self._joints, self._codes, self._last)
        self._in_joints = OutputMap(Output(), n, (n,)).joint_range(_LONG_SAMPLES, look_ahead)
        self.extent = self._in_joints.extent
        self.ik_failure: tuple[str, str] | None = None

    def update(self, path: Array) -> Array:
        """Set and return the extent of a path of η and η̇, (samples, 2, m)."""
        most = _LONG_SAMPLES if len(path) == self._full_length else _SHORT_SAMPLES
        stride = -(-len(path) // most)
        count = len(thinned := path[(len(path) - 1) % stride :: stride])
        np.matmul(thinned, self._tool.matrix.T, self._path[:count])
        self._last[...] = self._tool.target[0]
        self._solve(count)
        first, self.ik_failure = int((self._codes[:count] > 0).argmax()), None
        if code := self._codes[first]:
            self.ik_failure = self._tool.describe_failure(code, self._path[first, 0])
        return self._in_joints.update(self._joints[:count])


@kernel
def _tool_errors(
    steps: Cube,
    leaders: Indices,
    home: Matrix,
    matrix: Matrix,
    q: Vector,
    eta: Vector,
    errors: Vector,
    pose: Matrix,
    J: Matrix,
    oriented: bool,
) -> None:
    """Set errors = (‖p − p₀ − matrix · η‖, 2 asin(‖R − R₀‖ / √8) if `oriented`, else 0).

    [R | p] is the pose at q, and `home` is [R₀ | p₀].
    """
    chain_pose(steps, leaders, q, pose, J)
    distance, chord = 0.0, 0.0
    for i in range(3):
        gap = pose[i, 3] - home[i, 3] - row_times(matrix, i, eta)
        distance += gap * gap
        for c in range(3):
            gap = pose[i, c] - home[i, c]
            chord += gap * gap
    errors[0] = math.sqrt(distance)
    errors[1] = 2 * math.asin(min(math.sqrt(chord / 8), 1.0)) if oriented else 0.0
