"""Pick an arm's q and q̇ out of a driver's joint states."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.kernels.kernel import Vector, bind, kernel
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array

#: A velocity of this size or more is taken to be corrupt.
_UNUSABLE = 1e4
#: The same for a position. A joint that turns at 1 rad/s gets there in four months.
_UNUSABLE_POSITION = 1e7
#: On a joint with position limits, a jump within this many rad of a whole turn is a wrap.
_WRAP = 0.3


class UnusableStateError(ValueError):
    """A joint state from which the arm's position cannot be read. The message gives the reason."""


class JointStateFilter:
    """Matches joints by name, undoes wraps at ±π, and estimates velocities that are missing.

    Args:
        names: The driver's names of the model's joints.
        home: A joint with no position limit starts within half a turn of this.
        period: The nominal seconds between states.
    """

    def __init__(self, names: Sequence[str], model: Model, home: Array, period: float) -> None:
        self._names = names
        endless = np.isinf(model.limits.get("upper", np.inf))
        # How far from a whole turn a jump may be, and still be taken for a wrap.
        slack = np.where(model.revolute, np.where(endless, math.pi, _WRAP), -1.0)
        self._listed: Sequence[str] | None = None
        self._index = np.zeros(0, dtype=int)
        self._t = -math.inf
        self._raw_q, self._raw_qd, self._q, self._qd = arrays = np.zeros((4, len(home)))
        self._q[...] = home
        self._clean = bind(_clean, *arrays, slack, 2 * period)

    def positions(self, listed: Sequence[str], position: Array) -> Array:
        """Return the arm's positions as the driver gives them."""
        if listed != self._listed:
            if missing := [name for name in self._names if name not in listed]:
                has = ", ".join(listed[:12]) or "none"
                raise UnusableStateError(f"missing joint {', '.join(missing)}; they name {has}")
            self._listed, self._index = listed, np.array([listed.index(n) for n in self._names])
        if len(position) != len(listed):
            raise UnusableStateError(f"{len(position)} positions for {len(listed)} names")
        if not np.vdot(q := position.take(self._index), q) < _UNUSABLE_POSITION**2:
            raise UnusableStateError("a position is not a usable number")
        return q

    def efforts(self, effort: Array) -> Array | None:
        """Return the arm's torques, of the message last given to `positions`, if it has them."""
        given = len(effort) == len(self._listed or ()) > 0
        return effort.take(self._index) if given else None

    def state(self, t: float, q: Array, velocity: Array) -> tuple[Array, Array]:
        """Return q and q̇, for the result of `positions` and the same message's velocities.

        The next call overwrites both.
        """
        given = len(velocity) == len(self._listed or ())
        self._raw_q[...], self._raw_qd[...] = q, velocity.take(self._index) if given else np.nan
        self._clean(t - self._t)
        self._t = t
        return self._q, self._qd


@kernel
def _clean(
    raw_q: Vector,
    raw_qd: Vector,
    q: Vector,
    qd: Vector,
    slack: Vector,
    smoothing: float,
    h: float,
) -> None:
    """Set q = raw q + 2π k for a whole k that is within `slack` of the last q, or else raw q.

    Set q̇ = raw q̇, or where that is unusable, q̇ += (Δq − h q̇) / max(h, smoothing).
    """
    for i in range(q.shape[0]):
        unwrapped = raw_q[i] - math.tau * math.floor((raw_q[i] - q[i]) / math.tau + 0.5)
        new = unwrapped if abs(unwrapped - q[i]) <= slack[i] else raw_q[i]
        if abs(raw_qd[i]) < _UNUSABLE:
            qd[i] = raw_qd[i]
        elif math.isfinite(h):
            qd[i] += (new - q[i] - h * qd[i]) / max(h, smoothing)
        q[i] = new
