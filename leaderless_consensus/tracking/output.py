"""From the group's motion to an arm's joints."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, shaped
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.settings import Output


class OutputMap:
    """q_d = offset + matrix · η, for n joints and an η of shape (..., m).

    Attributes:
        target: The last result of `apply`.
    """

    def __init__(self, output: Output, n: int, eta_shape: tuple[int, ...]) -> None:
        offset, matrix, (*batch, m) = output.offset, output.matrix, eta_shape
        if matrix is None and n != m:
            problem = f"needed, as {n} x {m}: the arm has {n} joints and eta0 has {m} entries"
            raise SettingError("output.matrix", problem)
        self.offset = np.zeros(n) if offset is None else shaped("output.offset", offset, (n,))
        self.matrix = np.eye(n) if matrix is None else shaped("output.matrix", matrix, (n, m))
        self._motion, self.target = np.zeros((4, *batch, m)), np.zeros((4, *batch, n))
        per_agent = (np.moveaxis(array, 0, -2) for array in (self._motion, self.target))
        self._map = bind(_to_joints, self.offset, self.matrix, *per_agent)

    def apply(self, motion: Array) -> Array:
        """Map η, η̇, S η and d(S η)/dt, (4, ..., m), to the target, (4, ..., n)."""
        self._motion[...] = motion
        self._map()
        return self.target


@kernel
def _to_joints(offset: Vector, matrix: Matrix, motion: Matrix, target: Matrix) -> None:
    """Set target = motion · matrixᵀ, and add the offset to its first row."""
    for i in range(offset.shape[0]):
        for row in range(motion.shape[0]):
            target[row, i] = 0.0
            for j in range(motion.shape[1]):
                target[row, i] += matrix[i, j] * motion[row, j]
        target[0, i] += offset[i]
