"""Keep a command within the torque and torque-rate limits."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, bounds, positive
from leaderless_consensus.control.settings import Limits


class Limiter:
    """Clips each joint's torque, and its change since the last command."""

    def __init__(self, limits: Limits, joints: int) -> None:
        self.torque = bounds("limits.torque", limits.torque, joints)
        self.rate = bounds("limits.torque_rate", limits.torque_rate, joints)
        for key, limit in (("torque", self.torque), ("torque_rate", self.rate)):
            positive(f"limits.{key}", min(limit.min(), 1))
        self.active = bool(np.isfinite((self.torque, self.rate)).any())

    def apply(self, wanted: Array, last: Array, h: float) -> Array:
        """Return the torque nearest to `wanted` that may follow `last` after `h` > 0 seconds."""
        if not self.active:
            return wanted
        change = self.rate * h
        tau = np.minimum(np.maximum(wanted, last - change), last + change)
        return np.minimum(np.maximum(tau, -self.torque), self.torque)
