"""From the observer's state to the reference that an arm follows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from leaderless_consensus.arrays import Array, shaped
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.settings import Output


@kernel
def group_motion(own: Matrix, rates: Matrix, motion: Matrix) -> None:
    """Set the four rows of `motion` to η, η̇, S η and d(S η)/dt.

    `own` is [S | η], and `rates` its coupling terms [Ṡ | η̇ − S η]. Once the observers agree these
    are zero.
    """
    m = own.shape[0]
    for i in range(m):
        drift = 0.0
        for j in range(m):
            drift += own[i, j] * own[j, m]
        motion[0, i], motion[1, i], motion[2, i] = own[i, m], drift + rates[i, m], drift
    for i in range(m):
        motion[3, i] = 0.0
        for j in range(m):
            motion[3, i] += rates[i, j] * own[j, m] + own[i, j] * motion[1, j]


class OutputMap:
    """q_d = offset + matrix · η, for n joints and an η of size m."""

    def __init__(self, output: Output, n: int, m: int) -> None:
        offset, matrix = output.offset, output.matrix
        if matrix is None and n != m:
            problem = f"needed, as {n} x {m}: the arm has {n} joints and eta0 has {m} entries"
            raise SettingError("output.matrix", problem)
        self.offset = np.zeros(n) if offset is None else shaped("output.offset", offset, (n,))
        self.matrix = np.eye(n) if matrix is None else shaped("output.matrix", matrix, (n, m))

    def bind(self, motion: Array, target: Array) -> Callable[[], None]:
        """Return a function that maps `motion`, (rows, ..., m), to `target`, (rows, ..., n).

        The first row is η, and the others are derivatives.
        """
        per_agent = (np.moveaxis(array, 0, -2) for array in (motion, target))
        return bind(_to_joints, self.offset, self.matrix, *per_agent)


@kernel
def _to_joints(offset: Vector, matrix: Matrix, motion: Matrix, target: Matrix) -> None:
    for i in range(offset.shape[0]):
        for row in range(motion.shape[0]):
            target[row, i] = 0.0
            for j in range(motion.shape[1]):
                target[row, i] += matrix[i, j] * motion[row, j]
        target[0, i] += offset[i]


@kernel
def reference(
    q_d: Vector,
    qd_d: Vector,
    drift: Vector,
    drift_rate: Vector,
    q: Vector,
    qd: Vector,
    qd_r: Vector,
    qdd_r: Vector,
    s: Vector,
    share: Vector,
    alpha: float,
) -> None:
    """Set q̇_r = S η − α (q − η), q̈_r and s = q̇ − q̇_r, from a `group_motion` in joint space."""
    for i in range(q.shape[0]):
        qd_r[i] = drift[i] - alpha * share[i] * (q[i] - q_d[i])
        qdd_r[i] = drift_rate[i] - alpha * share[i] * (qd[i] - qd_d[i])
        s[i] = qd[i] - qd_r[i]
