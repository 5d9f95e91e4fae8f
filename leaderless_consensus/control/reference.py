"""From the observer's state to the reference that an arm follows."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, matvec, shaped
from leaderless_consensus.control.settings import Output
from leaderless_consensus.errors import SettingError


def group_motion(S: Array, eta: Array, S_dot: Array, eta_pull: Array) -> Array:
    """Return η, η̇, S η and d(S η)/dt, stacked as (4, ..., m).

    `eta_pull` is the coupling term of η̇. Once the observers agree it is zero, and η̇ = S η.
    """
    drift = matvec(S, eta)
    eta_dot = drift + eta_pull
    return np.array((eta, eta_dot, drift, matvec(S_dot, eta) + matvec(S, eta_dot)))


class OutputMap:
    """q_d = offset + matrix · η, for n joints and an η of size m."""

    def __init__(self, output: Output, n: int, m: int) -> None:
        offset, matrix = output.offset, output.matrix
        if matrix is None and n != m:
            problem = f"needed, as {n} x {m}: the arm has {n} joints and eta0 has {m} entries"
            raise SettingError("output.matrix", problem)
        self.offset = np.zeros(n) if offset is None else shaped("output.offset", offset, (n,))
        self.matrix = np.eye(n) if matrix is None else shaped("output.matrix", matrix, (n, m))
        self._identity = offset is None and matrix is None

    def apply(self, motion: Array) -> Array:
        """Return a `group_motion` in joint space, (4, ..., n)."""
        if self._identity:
            return motion
        target = motion @ self.matrix.T
        target[0] += self.offset
        return target


def reference(target: Array, q: Array, qd: Array, alpha: float) -> tuple[Array, Array]:
    """Return q̇_r = S η − α (q − η) and its derivative q̈_r, for a `group_motion` in joint space."""
    return target[2] - alpha * (q - target[0]), target[3] - alpha * (qd - target[1])
