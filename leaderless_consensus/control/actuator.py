"""The last stage before the arm, through which every command passes."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.control.envelope import Envelope
from leaderless_consensus.dynamics.model import Model

#: However long the gap since the last command, the change is limited as for this many seconds.
_LONGEST_STEP = 0.05


class Actuator:
    """Turns a wanted torque into a finite command within the torque and torque-rate limits.

    Attributes:
        command: The last command, (..., n).
        applied: What the arm got from it: the command, plus gravity if the robot adds that.
        free: 1 where the last command was not limited, else 0. One number, or (..., 1).
    """

    def __init__(
        self, model: Model, envelope: Envelope, shape: tuple[int, ...], compensates_gravity: bool
    ) -> None:
        self._model, self.compensates_gravity = model, compensates_gravity
        self._torque, self._rate = envelope.torque, envelope.torque_rate
        self._limited = bool(np.isfinite((self._torque, self._rate)).any())
        self.command = self.applied = np.zeros(shape)
        self.free: float | Array = 1.0

    def assume(self, q: Array, command: Array | None = None) -> None:
        """Go on from someone else's last command, or else from the one that balances gravity."""
        gravity = self._model.gravity_torque(q)
        added = gravity if self.compensates_gravity else 0.0
        self.command = np.clip(
            gravity - added if command is None else command, -self._torque, self._torque
        )
        self.applied = self.command + added

    def send(self, wanted: Array, q: Array, h: float) -> Array:
        """Return the command nearest to `wanted`, which is finite, after `h` > 0 seconds."""
        if self.compensates_gravity:
            added = self._model.gravity_torque(q)
            wanted = wanted - added
        command = wanted
        if self._limited:
            change = self._rate * min(h, _LONGEST_STEP)
            command = np.minimum(np.maximum(wanted, self.command - change), self.command + change)
            command = np.minimum(np.maximum(command, -self._torque), self._torque)
            self.free = (command == wanted).all(-1, keepdims=True)
        self.command = command
        self.applied = command + added if self.compensates_gravity else command
        return command
