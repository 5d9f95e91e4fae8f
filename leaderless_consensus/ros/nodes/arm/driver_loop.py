"""An agent's control loop on a real arm that gets every torque from it."""

import time

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Empty, Float64MultiArray, String

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.hardware.activation import Activation
from leaderless_consensus.hardware.arbitration import AgentArbiter
from leaderless_consensus.hardware.handover import GUARD_HOLDS, ArmStatus, HandOver
from leaderless_consensus.ros.nodes.arm.controller_manager import ManagerClient
from leaderless_consensus.ros.nodes.arm.hardware_loop import HardwareLoop
from leaderless_consensus.ros.nodes.base import Timeout
from leaderless_consensus.ros.transport.qos import latched
from leaderless_consensus.ros.transport.serialisation import read_array
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: Seconds without a status after which the guard counts as gone.
_GUARD_TIMEOUT = 2.0
#: Seconds between the agent's requests for the list of controllers. Reading a long list delays a
#: torque, so the guard asks more often and reports any change.
_LIST_PERIOD = 2.0


class DriverLoop(HardwareLoop):
    """Sends a torque for each joint state, except while the guard holds the arm."""

    def __init__(self, node: Node, config: Block, agent: Agent, epoch: int) -> None:
        super().__init__(node, config, agent, epoch)
        driver, self._log = config["driver"], node.get_logger()
        status = topics.GUARD_STATUS
        node.create_subscription(Float64MultiArray, status, self._on_guard, latched(1), raw=True)
        node.create_subscription(String, topics.GUARD_VIEW, self._on_view, latched(1))
        self._claims = node.create_publisher(Empty, topics.GUARD_CLAIM, 1)
        self._handover = HandOver(ManagerClient(node, driver), driver, _LIST_PERIOD)
        self._activation = Activation(agent, self._handover)
        self._arbiter = AgentArbiter(self._timeout)
        self._guard_silence = Timeout(_GUARD_TIMEOUT)
        self._guard_command: Array | None = None
        self._guard_view, self._logged = "", False

    @property
    def busy(self) -> bool:
        return self._activation.activating or self._arbiter.awaiting_release or self._returning

    def reset(self) -> None:
        """Clear the agent's fault, and take the arm back from the guard."""
        self._agent.reset()
        if not self._driver.stale:
            self._arbiter.request_release()

    def poll(self, now: float) -> float:
        arbiter = self._arbiter
        if self._guard_silence.expired(now) and arbiter.has_guard:
            was_commanding = arbiter.may_command
            arbiter.on_guard_lost()
            if not was_commanding:
                self._resume()
        fault = self._check_states(now)
        if not (fault or arbiter.has_guard):
            fault = Fault("no_guard", "the guard process does not answer")
        held = not (arbiter.may_command or self._torque_ignored)
        wait = self._supervise(now, fault, GUARD_HOLDS if held else "")
        last_sent = arbiter.last_command_time
        if last_sent is not None and now - last_sent > self._timeout / 4:
            self._send()  # tells the guard that only the states are late
        return wait

    @property
    def _returning(self) -> bool:
        return self._handover.returning and self._arbiter.may_command

    @property
    def _torque_ignored(self) -> bool:
        """Whether no torque reaches the arm or is about to, so that a takeover does no harm."""
        switching = self._activation.activating and self._handover.switch_requested
        return self._agent.idle and self._handover.controllers.inactive and not switching

    def _poll_handover(self, now: float) -> None:
        arbiter, controllers = self._arbiter, self._handover.controllers
        seen = not self._driver.stale
        same_view = self._guard_view == controllers.snapshot_json
        ready = self._guard_command is not None and same_view
        arm = ArmStatus(seen, arbiter.may_command, ready and arbiter.has_guard)
        alone = not self._agent.idle or self._driver.no_other_publisher(now)
        self._activation.poll(now, arm, alone=alone)
        self._driver.set_joint_order(controllers.joint_order)
        if self._activation.would_stand_by(ready=seen and alone):
            arbiter.request_release()
        if self._handover.taking and self._torque_ignored and not same_view:
            arbiter.repeat_claim()  # on which the guard reads the controller's joints again
        if arbiter.claim_due:
            arbiter.claim_due = False
            self._claims.publish(Empty())
        if self._handover.discovery_done and not self._logged:
            self._logged = True
            self._log_controllers()

    def _log_controllers(self) -> None:
        controllers = self._handover.controllers
        if controllers.mismatch:
            self._log.warning(f"It cannot be activated as it is: {controllers.mismatch}")
        if controllers.previous_owners:
            self._log.info(
                f"The arm will be given back to {', '.join(controllers.previous_owners)}."
            )
            return
        why = (
            "No controller has the arm's joints"
            if controllers.has_manager
            else "No controller manager is in use, so switch the effort controller on by hand"
        )
        if controllers.other_owners:
            why = "driver.gives_back is false"
        self._log.warning(
            f"{why}. There is nothing to return the arm to: when the run ends, its last torque "
            "stays, which balances it but does not hold it."
        )

    def _send(self) -> None:
        if not (self._arbiter.may_command and self._activation.should_publish):
            self._arbiter.last_command_time = None
        elif fault := self._arbiter.record_command(time.monotonic()):
            self._yield_to_guard(fault)
        else:
            self._driver.send(self._agent.limiter.command)

    def _yield_to_guard(self, fault: Fault) -> None:
        if not self._torque_ignored:
            self._agent.stop(fault)

    def _resume(self) -> None:
        if not self._handover.controllers.inactive:
            self._agent.take_over(self._guard_command)
            self._handover.cancel_return()

    def _on_guard(self, data: bytes) -> None:
        status = read_array(data)
        if len(status) not in (1, 1 + len(self._no_state[0])) or not np.isfinite(status).all():
            return
        (holds, *command), was_commanding = status, self._arbiter.may_command
        self._guard_command = np.array(command) if command else None
        self._guard_silence.restart()
        self._arbiter.on_guard_status(time.monotonic(), holds=bool(holds), armed=bool(command))
        if was_commanding and not self._arbiter.may_command:
            self._yield_to_guard(Fault("guard", "the guard has taken over the arm"))
        elif self._arbiter.may_command and not was_commanding:
            self._resume()

    def _on_view(self, view: String) -> None:
        self._guard_view = view.data
        if view.data != self._handover.controllers.snapshot_json:
            self._handover.refresh_soon()
            self._poll_handover(time.monotonic())
