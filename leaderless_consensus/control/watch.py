"""Notice that an arm must stop following the group."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from leaderless_consensus.arrays import Array, Member, members
from leaderless_consensus.control.envelope import LOOK_AHEAD, Envelope

#: An arm is stuck if no joint has moved this many rad in this many seconds, although it is this
#: many rad off its reference and a torque has changed by this share of its limit, which is
#: more than the stiction of a geared joint.
_STILL, _STILL_FOR, _OFF, _EFFORT = 1e-3, 0.1, 5e-3, 0.15


class Fault(NamedTuple):
    """Why an arm is held: a short fixed name, and a sentence for people."""

    kind: str
    detail: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}"


class Watch:
    """Compares the state with the envelope."""

    def __init__(self, envelope: Envelope, joints: Sequence[str], shape: tuple[int, ...]) -> None:
        self._joints, self._effort = joints, _EFFORT * envelope.torque
        high = np.array((envelope.upper, envelope.velocity, envelope.tracking_error))
        low = np.array((envelope.lower, -envelope.velocity, -envelope.tracking_error))
        self._low, self._high = (x.reshape(3, *[1] * (len(shape) - 1), -1) for x in (low, high))
        self._bounded = bool(np.isfinite((low, high)).any())
        self._can_tell = bool(np.isfinite(self._effort).any())
        self._pose, self._tau = np.full((2, *shape), np.inf)
        self._since = np.zeros(shape[:-1])

    def violations(self, q: Array, qd: Array, q_d: Array) -> list[tuple[Member, Fault]]:
        """Return a fault for each limit on position, velocity or tracking error that is passed."""
        if not self._bounded:
            return []
        values = np.array((q + LOOK_AHEAD * qd, qd, q - q_d))
        outside = (values < self._low) | (values > self._high)
        if not np.count_nonzero(outside):
            return []
        found = []
        for row, *member, joint in np.argwhere(outside).tolist():
            value = values[(row, *member, joint)]
            high = self._high[row].flat[joint]
            limit = high if value > high else self._low[row].flat[joint]
            kind, verb = (
                ("position_limit", "is heading for"),
                ("velocity_limit", "moves at"),
                ("tracking_error", "is off by"),
            )[row]
            detail = f"{self._joints[joint]} {verb} {value:.3f}, and the limit is {limit:.3f}"
            found.append((tuple(member), Fault(kind, detail)))
        return found

    def stuck(self, t: float, q: Array, q_d: Array, tau: Array) -> Iterator[tuple[Member, Fault]]:
        """Yield a fault for each arm that does not answer its torques, before they wind up."""
        if not self._can_tell:
            return
        moved = np.abs(q - self._pose).max(-1) > _STILL
        moved |= np.abs(q - q_d).max(-1) < _OFF
        self._pose[moved], self._tau[moved], self._since[moved] = q[moved], tau[moved], t
        pushed = (np.abs(tau - self._tau) > self._effort).any(-1)
        for member in members(pushed & (t - self._since >= _STILL_FOR)):
            detail = "the arm does not move with its torques; is the effort controller active?"
            yield member, Fault("no_response", detail)
