"""The law for an arm that takes positions: learn how its servo lags and sags."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.control.laws.blockage import BlockageDetector
from leaderless_consensus.kernels.pickling import SharesArrays
from leaderless_consensus.utils.arrays import Array

#: The longest lead, in seconds.
MAX_LEAD = 0.35
#: The bounds of the lead in s, the acceleration gain in s², and the sag in rad.
_LOW, _HIGH = np.array((0, -0.05, -0.05)), np.array((MAX_LEAD, 0.05, 0.05))
#: How far each of the three is expected to be from its first estimate.
_PRIOR = np.array((0.1, 0.004, 0.005))
#: How far each may drift in a second.
_DRIFT = np.array((1e-3, 4e-4, 3e-4))
#: A sliding joint has this many metres in place of each rad.
_METRES_PER_RAD = 0.2
#: The noise that is assumed in a residual, in rad.
_NOISE = 1e-3
#: Residuals that are closer together than this many seconds count as one.
_CORRELATION_TIME = 0.1
#: Seconds over which the usual square of the residual is averaged.
_USUAL_TIME = 1.0
#: The residual that counts as usual at first, in rad.
_FIRST_RESIDUAL = 0.02
#: A residual of more than this many standard deviations is not explained by the servo.
_OUTLIER = 4.0
#: A joint that stops learning goes back to an estimate of one or two times this many seconds ago.
_UNDO_TIME = 0.7


class ServoLaw(SharesArrays):
    """Commands u(t) = q_d(t + lead) + b q̈_d(t + lead) + sag, and learns all three for each joint.

    A Kalman filter fits them to the commands that were sent. Its residual is

        r = u(t − lead) − b q̈_d − sag − q,

    which does not depend on how u was made. So the servo's delay cannot make the learning unstable.

    A joint stops learning while r is far larger than usual, so a blocked or slowed arm winds
    nothing up. If it turns out to move as fast as it should, its servo or load has changed, and it
    learns afresh.

    Args:
        revolute: True for each joint that turns, (n,).

    Attributes:
        lead: How late the servo is, in seconds, (n,).
        acceleration_gain: b, in s², (n,). It is negative for a servo that swings less than it is
            told to, and positive for one that swings more.
        sag: By how much the arm stays below a constant command, in rad, (n,).
    """

    def __init__(self, revolute: Array) -> None:
        n, self._unit = len(revolute), np.where(revolute, 1.0, _METRES_PER_RAD)
        units = np.column_stack((np.ones((n, 2)), self._unit))
        self._low, self._high = _LOW * units, _HIGH * units
        self._prior, self._drift = (np.eye(3) * (x * units)[:, None] ** 2 for x in (_PRIOR, _DRIFT))
        self._learned, self._covariance = np.zeros((n, 4)), self._prior.copy()
        self._estimate, self._usual = self._learned[:, :3], self._learned[:, 3]
        self._usual[...] = (_FIRST_RESIDUAL * self._unit) ** 2
        self._blockage = BlockageDetector(n)
        self._earlier, self._earlier_age = np.zeros((2, n, 4)), 0.0

    @property
    def lead(self) -> Array:
        return self._estimate[:, 0]

    @property
    def acceleration_gain(self) -> Array:
        return self._estimate[:, 1]

    @property
    def sag(self) -> Array:
        return self._estimate[:, 2]

    def start(self, command: Array, q: Array) -> None:
        """Take the sag from an arm that stands at q under this command."""
        self.sag[...] = np.clip(command - q, self._low[:, 2], self._high[:, 2])
        self._earlier[...], self._blockage = self._learned, BlockageDetector(len(q))

    def command(self, led: Array) -> Array:
        """Return u, u̇ and ü, (3, ..., n), from q_d and four derivatives at t + lead."""
        command = led[:3] + self.acceleration_gain * led[2:]
        command[0] += self.sag
        return command

    def adapt(self, h: float, state: Array, desired: Array, sent: Array) -> None:
        """Learn from the last `h` seconds.

        Args:
            state: q and q̇, (2, n).
            desired: q_d, q̇_d and q̈_d, (3, n).
            sent: u and u̇ at the time t − lead, (2, n).
        """
        (q, qd), (_, qd_d, qdd_d) = state, desired
        residual = sent[0] - self.acceleration_gain * qdd_d - self.sag - q
        regressor = np.column_stack((sent[1], qdd_d, np.ones_like(q)))
        spread = np.einsum("jab,jb->ja", self._covariance, regressor)
        doubt = np.einsum("ja,ja->j", spread, regressor)
        noise = (_NOISE * self._unit) ** 2
        explained = residual**2 < _OUTLIER**2 * (doubt + noise + self._earlier[0, :, 3])
        paused, changed = self._blockage.update(h, explained, qd_d, qd)
        learning = ~paused & ~changed
        gain = spread * (learning / (doubt + noise * _CORRELATION_TIME / h))[:, None]
        self._estimate += gain * residual[:, None]
        np.clip(self._estimate, self._low, self._high, out=self._estimate)
        self._covariance -= gain[:, :, None] * spread[:, None]
        uncertain = (self._covariance >= self._prior).diagonal(0, 1, 2)
        self._covariance += h * self._drift * ~uncertain[:, None]
        self._usual += learning * min(h / _USUAL_TIME, 1) * (residual**2 - self._usual)
        self._covariance[changed] = 4 * self._prior[changed]
        self._undo(h, paused)

    def _undo(self, h: float, paused: Array) -> None:
        """Forget what the paused joints learned while their residual was growing."""
        self._learned[paused] = self._earlier[1, paused] = self._earlier[0, paused]
        self._earlier_age += h
        if self._earlier_age > _UNDO_TIME:
            self._earlier[...], self._earlier_age = (self._earlier[1].copy(), self._learned), 0.0
