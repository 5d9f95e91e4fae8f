"""The output map, from the agreed motion to an arm's joints."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.settings import Output
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.kernel import Cube, Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array, shaped


class OutputMap:
    """q_d = offset + matrix · η, for n joints and an η of shape (..., m).

    Attributes:
        target: The last result of `apply`.
        ik_failure: Always None, since only a tool needs inverse kinematics.
        harmonics: Always 0, since only a path has corners.
    """

    ik_failure, harmonics = None, 0

    def __init__(self, output: Output, n: int, eta_shape: tuple[int, ...]) -> None:
        offset, matrix, (*batch, m) = output.offset, output.matrix, eta_shape
        if matrix is None and n != m:
            problem = f"needed, as {n} x {m}: the arm has {n} joints and eta0 has {m} entries"
            raise SettingError("output.matrix", problem)
        self.offset = np.zeros(n) if offset is None else shaped("output.offset", offset, (n,))
        self.matrix = np.eye(n) if matrix is None else shaped("output.matrix", matrix, (n, m))
        self._motion, self.target = np.zeros((4, *batch, m)), np.zeros((4, *batch, n))
        per_agent = (np.moveaxis(array, 0, -2) for array in (self._motion, self.target))
        self._map = bind(_to_joints, self.offset, self.matrix, *per_agent, inputs=[self._motion])

    def apply(self, motion: Array) -> Array:
        """Map η, η̇, S η and d(S η)/dt, (4, ..., m), to the target, (4, ..., n)."""
        self._map(motion)
        return self.target

    def map_path(self, motion: Array) -> Array:
        """Map η and any of its derivatives, (orders, ..., m), to joints, (orders, ..., n)."""
        joints = motion @ self.matrix.T
        joints[0] += self.offset
        return joints

    def first_failure(self, motion: Array) -> None:
        """Return None, since every η has its joint positions."""

    def joint_range(self, samples: int, look_ahead: float) -> JointRange:
        """Return a `JointRange` for paths of up to this many samples."""
        return JointRange(self, (*self._motion.shape[1:-1], samples), look_ahead)


class JointRange:
    """The positions and speeds that a path of η asks of the joints, to check against limits.

    Attributes:
        extent: The lowest and highest q_d + look_ahead · q̇_d, and the highest |q̇_d|, (..., 3, n).
    """

    ik_failure = None

    def __init__(self, output: OutputMap, shape: tuple[int, ...], look_ahead: float) -> None:
        n, m = output.matrix.shape
        self._path, self.extent = np.zeros((*shape, 2, m)), np.zeros((*shape[:-1], 3, n))
        mapped = output.offset, output.matrix
        self._compute = bind(_joint_extent, *mapped, self._path, self.extent, look_ahead)

    def update(self, path: Array) -> Array:
        """Set and return the extent of a path of η and η̇, (..., samples, 2, m)."""
        samples = path.shape[-3]
        self._path[..., :samples, :, :] = path
        self._compute(samples)
        return self.extent


@kernel
def _joint_extent(
    offset: Vector, matrix: Matrix, path: Cube, extent: Matrix, look_ahead: float, samples: int
) -> None:
    """Set extent = (min x, max x, max |v|) over the first samples, and skip those of NaN.

    Here v = path[:, 1] · matrixᵀ and x = offset + path[:, 0] · matrixᵀ + look_ahead · v.
    """
    for i in range(offset.shape[0]):
        low, high, fastest = math.inf, -math.inf, 0.0
        for k in range(samples):
            x, v = offset[i], 0.0
            for j in range(matrix.shape[1]):
                x += matrix[i, j] * path[k, 0, j]
                v += matrix[i, j] * path[k, 1, j]
            x += look_ahead * v
            if not math.isnan(x):
                low, high, fastest = min(low, x), max(high, x), max(fastest, abs(v))
        extent[0, i], extent[1, i], extent[2, i] = low, high, fastest


@kernel
def _to_joints(offset: Vector, matrix: Matrix, motion: Matrix, target: Matrix) -> None:
    """Set target = motion · matrixᵀ, and add the offset to its first row."""
    for i in range(offset.shape[0]):
        for row in range(motion.shape[0]):
            target[row, i] = 0.0
            for j in range(motion.shape[1]):
                target[row, i] += matrix[i, j] * motion[row, j]
        target[0, i] += offset[i]
