"""The last stage before the arm, through which every command passes."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.control.envelope import Envelope
from leaderless_consensus.dynamics.model import Model


class Actuator:
    """Turns a wanted torque into a finite command within the torque and torque-rate limits.

    Attributes:
        command: The last command, (..., n).
        applied: What the arm got from it: the command, plus gravity if the robot adds that.
        free: 1 where the last command was not limited, else 0. One number, or (..., 1).
    """

    def __init__(
        self,
        model: Model,
        envelope: Envelope,
        shape: tuple[int, ...],
        rate: float,
        compensates_gravity: bool,
    ) -> None:
        self._model, self._compensated = model, compensates_gravity
        self._period = 1 / rate
        self._torque, self._rate = envelope.torque, envelope.torque_rate
        self._limited = bool(np.isfinite((self._torque, self._rate)).any())
        self.command = self.applied = np.zeros(shape)
        self.free: float | Array = 1.0

    def command_for(self, torque: Array, q: Array) -> Array:
        """Return the command that would put this torque on the arm, limits aside."""
        return torque - self._model.gravity_torque(q) if self._compensated else torque

    def assume(self, q: Array, command: Array | None = None) -> None:
        """Go on from someone else's last command, or else from the one that balances gravity."""
        if command is None:
            command = self.command_for(self._model.gravity_torque(q), q)
        self.command = np.clip(command, -self._torque, self._torque)
        self.applied = self.command - self.command_for(np.zeros_like(q), q)

    def send(self, wanted: Array, q: Array, h: float) -> Array:
        """Return the command nearest to `wanted`, which is finite, after `h` > 0 seconds."""
        command = asked = self.command_for(wanted, q)
        if self._limited:
            # However long the gap since the last command, the robot sees the change in one tick.
            change = self._rate * min(h, self._period)
            command = np.minimum(np.maximum(asked, self.command - change), self.command + change)
            command = np.minimum(np.maximum(command, -self._torque), self._torque)
            self.free = (command == asked).all(-1, keepdims=True)
        self.command = command
        self.applied = command + (wanted - asked) if self._compensated else command
        return command
