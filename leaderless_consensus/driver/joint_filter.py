"""Pick an arm's q and q̇ out of a driver's joint states."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.dynamics.model import Model


class UnusableStateError(ValueError):
    """A joint state that says nothing of the arm. The text tells why."""


class JointFilter:
    """Matches joints by name, undoes wraps at ±π, and estimates velocities that are missing.

    Args:
        names: The driver's names of the model's joints.
        home: A joint with no position limit starts within half a turn of this.
        period: The nominal seconds between states.
    """

    def __init__(self, names: Sequence[str], model: Model, home: Array, period: float) -> None:
        self._names, self._smoothing = names, 2 * period
        self._turns = 2 * math.pi * model.revolute
        endless = np.isinf(model.limits.get("upper", np.inf))
        self._first_turns = self._turns * endless
        self._listed: Sequence[str] | None = None
        self._index = np.zeros(0, dtype=int)
        self._t: float | None = None
        self._q, self._qd = home, np.zeros_like(home)
        self.estimating = False

    def positions(self, listed: Sequence[str], position: Array) -> Array:
        """Return the arm's positions as the driver gives them."""
        if listed != self._listed:
            if missing := [name for name in self._names if name not in listed]:
                has = ", ".join(listed[:12]) or "none"
                raise UnusableStateError(f"missing joint {', '.join(missing)}; they name {has}")
            self._listed, self._index = listed, np.array([listed.index(n) for n in self._names])
        if len(position) != len(listed):
            raise UnusableStateError(f"{len(position)} positions for {len(listed)} names")
        if not math.isfinite((q := position[self._index]).sum()):
            raise UnusableStateError("a position is not finite")
        return q

    def state(self, t: float, q: Array, velocity: Array) -> tuple[Array, Array]:
        """Return q and q̇, for the result of `positions` and the same message's velocities."""
        turns = self._first_turns if self._t is None else self._turns
        q = q - turns * np.rint((q - self._q) / (2 * math.pi))
        given = len(velocity) == len(self._listed or ())
        qd = velocity[self._index] if given else np.full(len(q), np.nan)
        self.estimating = not math.isfinite(qd.sum())
        if self.estimating:
            estimate = self._qd
            if self._t is not None:
                h = t - self._t
                estimate = estimate + (q - self._q - h * estimate) / max(h, self._smoothing)
            qd = np.where(np.isfinite(qd), qd, estimate)
        self._t, self._q, self._qd = t, q, qd
        return q, qd
