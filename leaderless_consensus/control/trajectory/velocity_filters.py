"""Filters for the velocity of an arm whose agent sees only some of its joint states."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.utils.arrays import Array

#: Below this many rad/s, the positions decide the velocity.
_CROSSOVER = 60.0
#: The largest aliasing error, in rad/s. A larger mismatch comes from a wrong time stamp.
_MAX_ALIASING = 0.02


class AntiAliasing:
    """A complementary filter, which takes the slow part of the velocity from the positions.

    A driver derives q̇ from encoder counts, so its noise is fast and sums to zero. If only some
    states are used, part of that noise becomes slow, and a law would learn it as a disturbance.
    """

    def __init__(self, n: int) -> None:
        self._last: Array | None = None
        self._correction = np.zeros(n)

    def update(self, h: float, state: Array) -> Array:
        """Return q and the corrected q̇, (2, n), from the state `h` seconds after the last."""
        last, self._last = self._last, state.copy()
        if last is not None:
            mismatch = (state[0] - last[0]) / h - (state[1] + last[1]) / 2
            mismatch = mismatch.clip(-_MAX_ALIASING, _MAX_ALIASING)
            self._correction -= math.expm1(-_CROSSOVER * h) * (mismatch - self._correction)
        return np.array((state[0], state[1] + self._correction))


class LowPass:
    """Two first-order stages with the same `bandwidth`, in rad/s. It starts at zero."""

    def __init__(self, n: int, bandwidth: float) -> None:
        self._bandwidth, self._stages = bandwidth, np.zeros((2, n))

    def update(self, h: float, signal: Array) -> Array:
        """Return the output after `h` seconds of this input. The next call overwrites it."""
        fraction = -math.expm1(-self._bandwidth * h)
        for stage in self._stages:
            stage += fraction * (signal - stage)
            signal = stage
        return signal
