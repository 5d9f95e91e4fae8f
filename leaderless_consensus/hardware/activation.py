"""Activate an agent on a real arm: take the arm, test the hold, and confirm that it follows."""

from enum import Enum, auto

import numpy as np

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.safety.faults import NO_RESPONSE, Fault
from leaderless_consensus.control.safety.modes import Mode
from leaderless_consensus.hardware.handover import ArmStatus, HandOver
from leaderless_consensus.hardware.standstill import StandstillDetector

#: Seconds within which the hold must bring a newly taken arm to rest.
_HOLD_TIMEOUT = 3.0
#: Seconds within which the arm must then show that it follows.
_FOLLOW_TIMEOUT = 3.0
#: The arm responds to torques if a joint has moved this many rad.
_MOVED = 2e-3
#: An arm within this many rad of its reference has no need to move.
_NEAR = 5e-3
#: Seconds for which an arm that has moved must follow without a fault.
_STEADY = 0.2
_HOLD_FAILED = (
    "the hold does not keep the arm still; check driver.compensates_gravity, the payload in the "
    "URDF, and the order and the signs of the joints"
)
#: A gravity torque of this share of its limit is more than friction could carry.
_HEAVY = 0.08
_WRONG_GRAVITY = (
    "the torque that holds the arm is off by about its own weight; check "
    "driver.compensates_gravity, model.base, and the payload in the URDF"
)


class Phase(Enum):
    TAKING = auto()  # the hand-over switches to the command controller
    TESTING_HOLD = auto()  # the hold must bring the arm to rest, with the right gravity torque
    CONFIRMING = auto()  # the law runs, and the arm must respond


class Activation:
    """Takes an agent through the phases of activation, and matches its mode to the controllers.

    While another controller has the arm, the agent is idle and stands by: it sends the holding
    torque to the inactive effort controller. So the arm is held as soon as anyone activates that.

    Attributes:
        refusal: Why the last activation failed; empty if it did not.
    """

    def __init__(self, agent: Agent, handover: HandOver) -> None:
        self._agent, self._handover, self._controllers = agent, handover, handover.controllers
        self._standstill = StandstillDetector()
        self._phase: Phase | None = None
        self._phase_start, self._start_pose = 0.0, agent.state[0]
        self._standing_by = False
        self._last_fault: Fault | None = None
        self.refusal = ""

    @property
    def activating(self) -> bool:
        """Whether an activation has begun, and has neither succeeded nor failed."""
        return self._phase is not None

    @property
    def should_publish(self) -> bool:
        """Whether the agent's commands should be published."""
        return self._standing_by or not self._agent.idle

    def would_stand_by(self, *, ready: bool) -> bool:
        """Tell whether an idle agent has a torque to send to the inactive effort controller.

        Only then may it ask the guard to release the arm. If no commands followed, the guard would
        conclude that the agent had died.
        """
        fits = self._controllers.inactive and self._controllers.joint_order is not None
        return self._agent.idle and ready and fits

    def activate(self, obstacle: str) -> None:
        """Begin an activation, unless there is a fault or `obstacle` gives a reason to refuse."""
        if not self.activating:
            self.refusal = str(self._agent.fault or obstacle or self._agent.objection)
            if not (self.refusal or self._agent.following):
                self._phase = Phase.TAKING
                self._handover.take()

    def deactivate(self) -> None:
        """Stop the arm, and give it back once it is at rest."""
        self._agent.deactivate()
        self._handover.give_back()
        if self.activating:
            self._phase, self.refusal = None, str(self._agent.fault or "it was deactivated")

    def poll(self, now: float, arm: ArmStatus, *, alone: bool) -> None:
        """Advance the hand-over and the activation. `alone`: nobody else publishes torques."""
        agent = self._agent
        if self._comes_to_rest and arm.may_command:
            self._standstill.update(now, agent.state)
        else:
            self._standstill.restart()
        failing = self._standstill.hold_failing or (agent.arm.runaway.found and not agent.idle)
        ready, at_rest = arm.command_ready and self.should_publish, self._standstill.at_rest
        self._handover.poll(now, ArmStatus(arm.has_state, arm.may_command, ready, at_rest, failing))
        self._forward_events()
        self._match_mode(arm, alone=alone)
        overdue = now > self._phase_start + _HOLD_TIMEOUT
        if self._phase is Phase.TESTING_HOLD and (failing or overdue):
            agent.stop(Fault("runaway", _HOLD_FAILED))
        if agent.fault != self._last_fault:
            self._last_fault = agent.fault
            if agent.fault:
                self.deactivate()
        if self.activating:
            self._advance(now)

    @property
    def _comes_to_rest(self) -> bool:
        """Whether it matters now that the arm stands still."""
        return self._agent.mode is Mode.HOLDING

    def _forward_events(self) -> None:
        while self._handover.events:
            kind, detail = self._handover.events.popleft()
            if kind == "lost" and not (self._agent.idle or self._agent.fault):
                self._agent.stop(Fault("controller_lost", detail))
            else:
                self._agent.note("controller_lost" if kind == "lost" else kind, detail)

    def _match_mode(self, arm: ArmStatus, *, alone: bool) -> None:
        """Make the agent idle when the effort controller stops, and hold when it starts."""
        agent, controllers = self._agent, self._controllers
        if not (controllers.has_manager and arm.may_command):
            return
        if not controllers.active:
            ready = arm.has_state and (alone or self.activating)
            self._standing_by = ready and controllers.joint_order is not None
            if not agent.idle:
                agent.release()
        elif agent.idle and (self._standing_by or self._phase is Phase.TESTING_HOLD):
            agent.seize()

    def _advance(self, now: float) -> None:
        phase = self._phase
        if phase is Phase.TAKING and not self._handover.taking:
            if self._handover.refusal:
                self._refuse(self._handover.refusal)
            elif self._controllers.has_manager:
                self._phase, self._phase_start = Phase.TESTING_HOLD, now
            else:
                self._start_following(now)
        elif phase is Phase.TESTING_HOLD and self._standstill.at_rest:
            if not self._agent.servo and self._gravity_is_wrong():
                self._refuse(_WRONG_GRAVITY)
            else:
                self._start_following(now)
        elif phase is Phase.CONFIRMING:
            self._confirm(now - self._phase_start)

    def _gravity_is_wrong(self) -> bool:
        """Tell whether the hold's command is the one that the opposite gravity setting would give.

        The hold learns the load that it misses, so it reaches that command if the setting is wrong.
        """
        agent, q = self._agent, self._agent.state[0]
        weight = agent.arm.model.gravity_torque(q)
        other = weight - agent.limiter.command_for(weight, q)
        near = np.linalg.norm(agent.limiter.command - other) < np.linalg.norm(weight) / 4
        return bool(near and (np.abs(weight) > _HEAVY * agent.joint_limits.torque).any())

    def _start_following(self, now: float) -> None:
        if self._agent.activate():
            self._phase, self._phase_start = Phase.CONFIRMING, now
            self._start_pose = self._agent.state[0]
        else:
            self._refuse(self._agent.objection)

    def _confirm(self, elapsed: float) -> None:
        agent, q = self._agent, self._agent.state[0]
        moved = np.abs(q - self._start_pose).max() > _MOVED
        arrived = np.abs(q - agent.output.target[0]).max() < _NEAR
        if agent.following and elapsed > (_STEADY if moved else 1.0) and (moved or arrived):
            self._phase = None
        elif elapsed > _FOLLOW_TIMEOUT and np.abs(q - agent.target[0]).max() < _NEAR:
            self._phase = None  # the blend is slow, and has not yet asked the arm to move
        elif elapsed > _FOLLOW_TIMEOUT:
            agent.stop(NO_RESPONSE)

    def _refuse(self, reason: str) -> None:
        self.deactivate()
        self.refusal = reason
