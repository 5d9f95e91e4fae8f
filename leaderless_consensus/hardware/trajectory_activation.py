"""Activate an agent whose arm holds itself, and leave the arm when it has stopped or is lost."""

from typing import Protocol

import numpy as np

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.safety.modes import Mode
from leaderless_consensus.hardware.activation import Activation, Phase
from leaderless_consensus.hardware.handover import ArmStatus
from leaderless_consensus.hardware.protective_stop import ProtectiveStopDetector
from leaderless_consensus.hardware.trajectory_handover import TrajectoryHandOver
from leaderless_consensus.hardware.trajectory_watch import ControllerState, ControllerWatch
from leaderless_consensus.utils.arrays import Array

#: The most rad that an arm may move between the agent's first command and the switch.
_MAX_DRIFT = 3e-3
#: The most rad between an arm and its controller's reference. More is no sag.
_MAX_SAG = 0.05
#: Measured efforts are trusted if they are within this fraction of the model's gravity torque.
_MAX_LOAD = 0.6
_MOVING = "the arm is moving; wait until it stands still"


class Driver(Protocol):
    """What an activation needs of the driver's topics. `DriverTopics` describes it."""

    @property
    def measured_effort(self) -> Array | None:
        """The efforts in the last joint state."""

    def align(self, reference: Array | None) -> Array:
        """Send positions on the same turn as the reference, or else the joint states."""


class TrajectoryActivation(Activation):
    """The agent sends nothing while it is idle, and is idle again as soon as its plan is at rest.

    `period` is the seconds between two joint states.
    """

    _handover: TrajectoryHandOver

    def __init__(
        self, agent: Agent, handover: TrajectoryHandOver, driver: Driver, period: float
    ) -> None:
        super().__init__(agent, handover)
        assert agent.trajectory_control
        self._control, self._driver = agent.trajectory_control, driver
        self._watch, self._protective_stop = ControllerWatch(period), ProtectiveStopDetector()
        self._taken_at = agent.state[0]

    @property
    def stopping(self) -> bool:
        """Whether the agent is bringing the arm to rest, in order to leave it."""
        return self._agent.mode is Mode.HOLDING and not self.activating

    def lose_control(self, fault: Fault) -> None:
        """If the agent commands the arm, latch a fault and send nothing more."""
        if not self._agent.idle:
            self._agent.stop(fault)
            self._agent.release()

    def watch_controller(self, t: float, state: ControllerState | None) -> None:
        """Before the step at the time t, take in the trajectory controller's new state, if any."""
        sent = None if self._agent.idle else self._control.trajectory
        fault, gains = self._watch.update(t, state, sent), self._control.pid_gains
        if not fault and state and sent and gains is not None and self._phase is not Phase.TAKING:
            fault = self._watch.check_torque(sent, gains, self._agent.joint_limits.torque)
        if fault:
            self.lose_control(fault)
        if state:
            self._control.scale_speed(t, state.speed_scaling)

    def after_step(self, t: float) -> None:
        """Stop an arm that does not move, and leave one that has come to rest during a stall."""
        agent = self._agent
        if agent.fault and agent.fault.kind == "stalled":
            agent.release()
        if not agent.following:
            self._protective_stop.restart()
        elif fault := self._protective_stop.update(t, agent.state[0], self._control.target[0]):
            agent.stop(fault)

    @property
    def _comes_to_rest(self) -> bool:
        leaving = self._agent.idle and self._handover.return_requested
        return self._agent.mode is Mode.HOLDING or self._phase is Phase.TAKING or leaving

    def _match_mode(self, arm: ArmStatus, *, alone: bool) -> None:
        if self._phase is Phase.TAKING:
            self._begin_commands()
        elif self._controllers.inactive or (self.stopping and self._control.at_rest):
            self._agent.release()

    def _begin_commands(self) -> None:
        agent, handover, q = self._agent, self._handover, self._agent.state[0]
        if handover.switch_requested:
            self._standstill.restart()  # the hold is tested from the switch on
        elif agent.idle and handover.checked:
            handover.obstacle = self._obstacle()
            if not handover.obstacle:
                agent.take_over(self._last_command())
                self._taken_at = q
                self._standstill.restart()
        elif not agent.idle and np.abs(q - self._taken_at).max() > _MAX_DRIFT:
            self._refuse(_MOVING)

    @property
    def _controller_state(self) -> ControllerState | None:
        return None if self._controllers.inactive else self._watch.state

    def _obstacle(self) -> str:
        """Return why the agent cannot begin to send commands now; empty if it can."""
        name, state = self._controllers.name, self._controller_state
        if not self._standstill.at_rest:
            return _MOVING
        if self._controllers.inactive or not self._handover.trajectory_controller:
            return ""
        if state is None:
            return f"{name} publishes no controller_state; is it active?"
        if fault := self._watch.condition:
            return str(fault)
        if state.reference[1].any():
            return f"{name} is following a trajectory; wait for its end"
        gap = np.abs(self._driver.align(state.reference[0]) - self._agent.state[0]).max()
        return f"the arm is {gap:.3f} rad from where {name} wants it" if gap > _MAX_SAG else ""

    def _last_command(self) -> Array | None:
        """Return the command under which the arm now stands, as far as it is known."""
        agent, state, q = self._agent, self._controller_state, self._agent.state[0]
        reference = self._driver.align(state.reference[0] if state else None)
        if agent.servo:
            return reference if state else q + agent.servo.sag
        if state:
            return state.effort
        # Drivers also report zeros, or motor currents. One that adds gravity may add the load too.
        effort, weight = self._driver.measured_effort, agent.arm.model.gravity_torque(q)
        if effort is None or (agent.limiter.command_for(weight, q) != weight).any():
            return None
        return (
            effort if np.linalg.norm(effort - weight) < _MAX_LOAD * np.linalg.norm(weight) else None
        )
