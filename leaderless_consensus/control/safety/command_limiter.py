"""The last stage before the arm, through which every command passes."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.safety.joint_limits import JointLimits
from leaderless_consensus.kernels.kernel import Vector, bind, kernel
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array


class CommandLimiter:
    """Turns a wanted torque into a finite command within the torque and torque-rate limits.

    Attributes:
        requested: The last command as it would have been without limits, (..., n).
        command: The last command.
        applied: What the arm got from it: the command, plus gravity if the robot adds that.
        peak: The largest magnitude of each joint's command so far.
        unsaturated: 1 where the last command was not limited, else 0, (..., 1).
        limited: How many of the batch's last commands were limited.
    """

    def __init__(
        self,
        model: Model,
        joint_limits: JointLimits,
        shape: tuple[int, ...],
        rate: float,
        compensates_gravity: bool,
    ) -> None:
        self._model, self._compensated = model, compensates_gravity
        self._period, self._torque = 1 / rate, joint_limits.torque
        arrays = np.zeros((5, *shape))
        self.requested, self._gravity, self.command, self.applied, self.peak = arrays
        self.unsaturated, self.limited = np.ones((*shape[:-1], 1)), 0
        limits = joint_limits.torque, joint_limits.torque_rate
        self._limit = bind(
            _limit_command, *arrays, self.unsaturated, *limits, inputs=[self.requested]
        )

    def command_for(self, torque: Array, q: Array) -> Array:
        """Return the command that would put this torque on the arm, limits aside."""
        return torque - self._model.gravity_torque(q) if self._compensated else torque

    def continue_from(self, q: Array, command: Array | None = None) -> None:
        """Go on from another controller's last command, or else from one that balances gravity."""
        if command is None:
            command = self.command_for(self._model.gravity_torque(q), q)
        np.copyto(
            self.command, np.clip(command, -self._torque, self._torque), where=np.isfinite(command)
        )
        self.applied[...] = self.command - self.command_for(np.zeros_like(q), q)

    def send(self, wanted: Array, q: Array, h: float) -> None:
        """Set the command nearest to `wanted` after `h` > 0 seconds; for NaN, keep the last."""
        if self._compensated:
            self._gravity[...] = self._model.gravity_torque(q)
        # However long the gap since the last command, the robot sees the change in one tick.
        self.limited = self._limit(wanted, min(h, self._period))


@kernel
def _limit_command(
    requested: Vector,
    gravity: Vector,
    command: Vector,
    applied: Vector,
    peak: Vector,
    unsaturated: Vector,
    max_torque: Vector,
    max_rate: Vector,
    h: float,
) -> bool:
    """Set command = clip(clip(requested − gravity, command ± max_rate · h), ±max_torque).

    A joint whose request is not finite keeps its command. Then applied = command + gravity,
    peak = max(peak, |command|), and unsaturated = 1 if nothing was clipped. Return if anything was.
    """
    unsaturated[0] = 1.0
    for i in range(command.shape[0]):
        requested[i], change = requested[i] - gravity[i], max_rate[i] * h
        if math.isfinite(requested[i]):
            reached = min(max(requested[i], command[i] - change), command[i] + change)
            command[i] = min(max(reached, -max_torque[i]), max_torque[i])
        applied[i], peak[i] = command[i] + gravity[i], max(peak[i], abs(command[i]))
        if command[i] != requested[i]:
            unsaturated[0] = 0.0
    return unsaturated[0] == 0
