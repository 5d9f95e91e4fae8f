"""An arm that takes joint positions, and follows them with a servo of its own."""

import math
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.simulation.plants.geared_arm import GearedArm
from leaderless_consensus.simulation.plants.servo_response import ServoResponse
from leaderless_consensus.utils.arrays import Array, per_joint
from leaderless_consensus.utils.block import Block

#: The servo renews its torque at least this often, in seconds.
_MAX_STEP = 0.001
#: The default stiffness gives each joint this natural frequency, in rad/s.
_STIFF_FREQUENCY = 300.0
#: The servo is tuned for at least this inertia, in kg·m² or kg, since a link may have none.
_MIN_INERTIA = 0.01


class ServoArm(GearedArm):
    """A `GearedArm` whose motors are pulled to the set point r of a `ServoResponse`:

        τ = k (r − θ) + c (ṙ − θ̇),   c = 2 √(k m) + k h,

    for each joint's inertia m at the start, and the servo's step h. A load therefore makes a joint
    sag by load / k. The drive train integrates the damper implicitly, so that with the term k h
    any stiffness is stable. The arm starts in balance at `plant.q0`, with r beyond it by the sag.

    Args:
        block: The agent's block.
        events: Its `Scenario.plant_events`.
        rate: The rate of the commands, in Hz.

    Attributes:
        stiffness: k, (n,).
    """

    def __init__(self, block: Block, events: Sequence[Block], rate: float) -> None:
        super().__init__(block, events)
        plant, drive, n = block["plant"], self.drive, self.start.shape[1]
        count = math.ceil(1 / (rate * min(_MAX_STEP, self._max_step)) - 1e-6)
        self._h = 1 / (rate * count)
        inertia = self._bodies.dynamics(drive.links)[0].diagonal() + plant.get("armature", 0)
        inertia = np.maximum(inertia, _MIN_INERTIA)
        stiffness = plant["servo"].get("stiffness", _STIFF_FREQUENCY**2 * inertia)
        self.stiffness = k = per_joint("plant.servo.stiffness", stiffness, n)
        self._damper = 2 * np.sqrt(k * inertia) + k * self._h
        drive.viscous += self._damper
        self._preload_springs(self.disturbance.at(0.0))
        start = self.start.copy()
        start[0] += (drive.transmitted - self._compensation()) / k
        self._response = ServoResponse(plant, 1 / rate, count, start)

    def _move(self, t: float, h: float, command: Array) -> None:
        drive, r = self.drive, self._response.advance(command)
        pulls = self.stiffness * r[:-1] + self._damper / self._h * (r[1:] - r[:-1])
        for i, pull in enumerate(pulls + self._compensation()):
            np.subtract(pull, self.stiffness * drive.motors[0], out=drive.torque)
            self._step(t + i * self._h, self._h)

    def _compensation(self) -> Array | float:
        return self._model.gravity_torque(self.drive.motors[0]) if self._model else 0.0
