"""Notice that the group's model has turned unstable."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.arrays import Array

#: Growth below this many 1/s is not taken for instability.
_NEGLIGIBLE = 1e-3


class GrowthWatch:
    """Tells a lasting instability from the passing one of a proposal that is being outvoted.

    S counts as unstable for good once it has stood still for a second, or, sooner, once η has
    doubled beyond what it was when S had been unstable long enough to double it.
    """

    def __init__(self, batch: tuple[int, ...]) -> None:
        self._exponent, self._settled_for, self._size = np.zeros((3, *batch))

    def update(self, h: float, S: Array, S_dot: Array, etas: Array) -> Array:
        """Return who is unstable, (...). `etas` is the agent's η and its neighbours' rows."""
        rate = np.linalg.eigvals(S).real.max(-1)
        growing = rate > _NEGLIGIBLE
        self._exponent = (self._exponent + h * rate) * growing
        sizes, early = np.abs(etas).max(-1), self._exponent <= math.log(2)
        self._size = np.maximum(self._size, sizes.max(-1) * early)
        settled = growing & (np.abs(S_dot).max((-2, -1)) < 0.02 * rate)
        self._settled_for = (self._settled_for + h) * settled
        return (self._settled_for > 1) | (sizes[..., 0] > 2 * self._size)
