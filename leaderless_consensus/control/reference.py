"""From the observer's state to the reference that an arm follows."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, matvec


def group_motion(S: Array, eta: Array, S_dot: Array, eta_pull: Array) -> Array:
    """Return η, η̇, S η and d(S η)/dt, stacked as (4, ..., m).

    `eta_pull` is the coupling term of η̇. Once the observers agree it is zero, and η̇ = S η.
    """
    drift = matvec(S, eta)
    eta_dot = drift + eta_pull
    return np.array((eta, eta_dot, drift, matvec(S_dot, eta) + matvec(S, eta_dot)))


def reference(target: Array, q: Array, qd: Array, alpha: float) -> tuple[Array, Array]:
    """Return q̇_r = S η − α (q − η) and its derivative q̈_r, for a `group_motion` in joint space."""
    return target[2] - alpha * (q - target[0]), target[3] - alpha * (qd - target[1])
