"""Tell a joint that is blocked or slowed from one whose servo or load has changed."""

import numpy as np

from leaderless_consensus.utils.arrays import Array

#: A pause ends once the joint has behaved as expected for this many seconds.
_RECOVERY_TIME = 0.5
#: A paused joint is examined each time that this many seconds have passed.
_EXAMINATION_TIME = 1.5
#: It moves freely if it has meanwhile reached this fraction of the pause's highest desired speed.
_FREE_SPEED = 0.9
#: It has changed if it moves freely in this many examinations in a row. In the first, it may
#: only be catching up.
_EXAMINATIONS = 2
#: Seconds over which velocities are smoothed.
_SMOOTHING_TIME = 0.1


class BlockageDetector:
    """Pauses the learning of each of n joints while it does not behave as expected."""

    def __init__(self, n: int) -> None:
        self._expected_for = np.full(n, np.inf)
        self._waited, self._times_free = np.zeros((2, n))
        self._velocities, self._peak_speeds = np.zeros((2, 2, n))

    def update(self, h: float, as_expected: Array, qd_d: Array, qd: Array) -> tuple[Array, Array]:
        """Return which joints are paused after `h` more seconds, and which have changed."""
        self._velocities += min(h / _SMOOTHING_TIME, 1) * (np.array((qd_d, qd)) - self._velocities)
        self._expected_for = np.where(as_expected, self._expected_for + h, 0.0)
        paused = self._expected_for < _RECOVERY_TIME
        self._waited = (self._waited + h) * paused
        self._peak_speeds = np.maximum(self._peak_speeds, np.abs(self._velocities)) * paused
        (desired, measured), due = self._peak_speeds, self._waited > _EXAMINATION_TIME
        free = measured >= _FREE_SPEED * desired
        self._times_free = np.where(due, (self._times_free + 1) * free, self._times_free * paused)
        self._waited[due] = measured[due] = 0.0
        changed = self._times_free >= _EXAMINATIONS
        self._expected_for[changed] = np.inf
        return paused & ~changed, changed
