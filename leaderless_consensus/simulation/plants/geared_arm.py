"""An arm with the flaws of a real one: stiction, elastic joints, an encoder, pushes and loads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.simulation.plants.disturbance import Disturbance
from leaderless_consensus.simulation.plants.drive_train import DriveTrain
from leaderless_consensus.simulation.plants.encoder import Encoder
from leaderless_consensus.simulation.plants.noise_and_delay import torque_delay
from leaderless_consensus.simulation.plants.regressor_arm import longest_step
from leaderless_consensus.simulation.plants.rigid_bodies import (
    MujocoBodies,
    RegressorBodies,
    rigid_bodies,
)
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: The links' inertia and bias torque are renewed at least this often, in seconds.
_MAX_STEP = 0.0025


def drive_train_keys(block: Block) -> list[str]:
    """Return the keys of an agent's plant that only a `GearedArm` can simulate."""
    plant = block["plant"]
    keys = [f"friction.{key}" for key in ("static", "load") if key in plant.get("friction", {})]
    keys += [key for key in ("elasticity", "encoder", "compensates_gravity") if plant.get(key)]
    keys += ["torque_gain"] * ("torque_gain" in plant)
    keys += ["armature"] * ("armature" in plant and plant["engine"] != "mujoco")
    return [f"plant.{key}" for key in keys]


class GearedArm:
    """An arm whose motors turn its links through a `DriveTrain`.

    It keeps its own state. The q and q̇ that it reports are the motors', as on a real arm.

    Args:
        block: The agent's block.
        events: Its `Scenario.plant_events`.

    Attributes:
        start: The first angle and velocity of the motors, (2, n).
        encoder: None if the arm reports its true state.
    """

    def __init__(self, block: Block, events: Sequence[Block] = ()) -> None:
        plant = block["plant"]
        self._bodies = bodies = rigid_bodies(block)
        self.drive = drive = DriveTrain(plant, self._bodies.friction)
        self.start, self.disturbance = drive.motors.copy(), Disturbance(plant["disturbance"])
        self.encoder = Encoder(plant["encoder"], drive.motors) if plant.get("encoder") else None
        self._torque_gain = np.array(plant.get("torque_gain", 1), dtype=float)
        self._model, self._max_step = None, _MAX_STEP
        if isinstance(bodies, RegressorBodies):  # its own damping is integrated explicitly
            self._max_step = longest_step(2 * bodies.fastest_rate(drive.links), _MAX_STEP)
        if plant.get("compensates_gravity"):
            own = isinstance(bodies, RegressorBodies) and bodies.model
            self._model = own or build_model(block["model"])
        self._steps_until_command = torque_delay(plant)
        self._pushes = [(event["at"], event["push"]) for event in events if event.get("push")]
        self._loads: list[tuple[float, MujocoBodies]] = []
        payload = plant.get("payload", {})
        for event in events:
            if change := event.get("payload"):
                payload = payload | {k: v for k, v in change.items() if v is not None}
                loaded = MujocoBodies({**block, "plant": {**plant, "payload": payload}})
                self._loads.append((event["at"], loaded))
        self._preload_springs()

    def advance(self, t: float, h: float, state: Array, command: Array) -> Array:
        """Return the motors' state at `t + h`. The arm stands until its first command is due."""
        if self._steps_until_command:
            self._steps_until_command -= 1
            return state
        try:
            self._move(t, h, command)
        except (ValueError, ZeroDivisionError):  # an infinite angle, or a singular inertia
            self.drive.motors.fill(np.nan)
        if self.encoder:
            self.encoder.update(h)
        return self.drive.motors.copy()

    def _move(self, t: float, h: float, command: Array) -> None:
        drive, count = self.drive, math.ceil(h / self._max_step - 1e-6)
        if self._model:
            command = command + self._model.gravity_torque(drive.motors[0])
        np.multiply(self._torque_gain, command, out=drive.torque)
        for i in range(count):
            self._step(t + i * h / count, h / count)

    def _step(self, t: float, h: float) -> None:
        drive = self.drive
        while self._loads and self._loads[0][0] < t + h / 2:
            self._bodies = self._loads.pop(0)[1]
        drive.predict(h)
        drive.inertia[...], bias = self._bodies.dynamics(drive.midpoint)
        self.disturbance.update(t + h / 2)
        np.subtract(self.disturbance.d, bias, out=drive.force)
        for at, push in self._pushes:
            if at < t + h and t < (end := at + push["duration"]):
                drive.force += (min(end, t + h) - max(at, t)) / h * self._joint_torque(push)
        drive.advance(h)

    def _joint_torque(self, push: Block) -> Array:
        if push.get("force") is None:
            return np.array(push["torque"], dtype=float)
        return push["force"] @ cast(MujocoBodies, self._bodies).tool_jacobian()

    def _preload_springs(self, support: Array | float = 0.0) -> None:
        """Let the links sag until the springs carry their weight, less the torque `support`."""
        drive = self.drive

        def weight(q: Array) -> Array:
            return self._bodies.dynamics(np.array((q, np.zeros_like(q))))[1] - support

        if np.isfinite(drive.stiffness).any():
            from scipy.optimize import root  # slow to import, and few plants need it

            theta = drive.motors[0]
            drive.links[0] = root(lambda q: q - theta + weight(q) / drive.stiffness, theta).x
        drive.transmitted[...] = weight(drive.links[0])
