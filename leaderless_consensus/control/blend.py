"""Lead an arm from where it stands into the group's motion."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array

#: The approach uses this share of the velocity limit, or of 2 rad/s if that is less.
_PACE = 0.25


class Blend:
    """q_d = pose + β(t) (target − pose), where β rises from 0 to 1 with no jump in acceleration."""

    def __init__(
        self, t: float, pose: Array, goal: Array, shortest: float, velocity: Array
    ) -> None:
        self._start, self._pose = t, pose.copy()
        # The peak rate of β is 15/8 of its mean.
        needed = 15 / 8 * np.abs(goal - pose) / (_PACE * np.minimum(velocity, 2.0))
        self._duration = max(shortest, float(needed.max()), 1e-3)
        self.end = t + self._duration

    def apply(self, t: float, target: Array) -> Array:
        """Return the blended reference and its derivatives, shaped like `group_motion`."""
        x, T = min((t - self._start) / self._duration, 1.0), self._duration
        beta = x**3 * (10 - 15 * x + 6 * x**2)
        rate, change = 30 * (x * (1 - x)) ** 2 / T, 60 * x * (1 - x) * (1 - 2 * x) / T**2
        gap = target[0] - self._pose
        blended = beta * target
        blended[0] = self._pose + beta * gap
        blended[1:3] += rate * gap
        blended[3] += rate * (target[1] + target[2]) + change * gap
        return blended
