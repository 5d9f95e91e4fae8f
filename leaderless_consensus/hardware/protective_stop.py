"""Notice a protective stop, in which a driver takes commands and its arm ignores them."""

import math

import numpy as np

from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.utils.arrays import Array

#: An arm stands still while no joint moves further than this, in rad.
_STILL_DISTANCE = 1e-3
#: It should have moved once its reference has gone this many rad,
_TOLD_DISTANCE = 0.02
#: and this many seconds have passed since.
_RESPONSE_TIME = 0.3

_NOT_MOVING = Fault("protective_stop", "the arm stands still although it is told to move")


class ProtectiveStopDetector:
    """Notices a whole arm that stands still while its reference moves on."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """Forget where the arm stood."""
        self._still: tuple[Array, Array] | None = None
        self._told_at = math.inf

    def update(self, t: float, q: Array, q_d: Array) -> Fault | None:
        """Return the fault, if the arm should have moved by the time t."""
        if self._still is None or np.abs(q - self._still[0]).max() > _STILL_DISTANCE:
            self._still, self._told_at = (q, q_d), math.inf
        elif np.abs(q_d - self._still[1]).max() > _TOLD_DISTANCE:
            self._told_at = min(self._told_at, t)
        return _NOT_MOVING if t > self._told_at + _RESPONSE_TIME else None
