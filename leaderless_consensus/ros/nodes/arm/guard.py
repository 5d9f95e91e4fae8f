"""The guard node: holds a real arm when its agent dies or hangs, and gives it back.

Drivers keep the last torque for ever, so something outside the agent's process has to step in.
"""

import math
import time

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Empty, Float64MultiArray, String

from leaderless_consensus.control.safety.hold import CHECK_RATE
from leaderless_consensus.hardware.arbitration import GuardArbiter
from leaderless_consensus.hardware.handover import ArmStatus, HandOver
from leaderless_consensus.hardware.standstill import StandstillDetector
from leaderless_consensus.ros.nodes.arm.controller_manager import ManagerClient
from leaderless_consensus.ros.nodes.arm.driver_topics import DriverTopics
from leaderless_consensus.ros.nodes.base import PolledNode, Timeout, read_config
from leaderless_consensus.ros.nodes.scheduling import priority_of
from leaderless_consensus.ros.transport.qos import latched
from leaderless_consensus.ros.transport.serialisation import write_array
from leaderless_consensus.scenario.build import build_arm_safety
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.ticker import Ticker

#: Seconds for which an ending guard holds the arm, to bring it to rest after the agent has left.
_EXIT_HOLD_TIME = 2.5
#: The most seconds that an ending guard spends on giving the arm back.
_EXIT_RETURN_TIME = 8.0
#: Seconds between two requests for the list of controllers.
_LIST_PERIOD = 0.04
#: Seconds after a takeover in which a controller switch that the agent asked for may still happen.
_PENDING_SWITCH_TIME = 0.5


class GuardNode(Node, PolledNode):
    """Listens to the agent's commands, and takes over when they stop.

    It commands nothing until the agent announces on `guard/claim` that it commands the arm. It
    lets go at the next such message, or once the arm is given back. Its status is an array: 1 if it
    holds the arm and 0 if not, followed by the command from which the agent should continue.
    """

    def __init__(self, namespace: str | None) -> None:
        super().__init__("guard", namespace=namespace)
        config = read_config(self)
        self._arm, driver = build_arm_safety(config), config["driver"]
        self._arm.hold.release()
        self._period, self._timeout = 1 / config["rate"], driver["timeout"]
        self.priority = max(priority_of(config) - 1, 0)
        self._driver = DriverTopics(self, config, self._arm, int(time.time()), self._on_state)
        self._driver.subscribe_to_commands(self._on_command)
        self._handover = HandOver(ManagerClient(self, driver), driver, _LIST_PERIOD)
        self._controllers = self._handover.controllers
        self._standstill, self._arbiter = StandstillDetector(), GuardArbiter()
        self._status = self.create_publisher(Float64MultiArray, topics.GUARD_STATUS, latched(1))
        self._view = self.create_publisher(String, topics.GUARD_VIEW, latched(1))
        self._published_view = ""
        self.create_subscription(Empty, topics.GUARD_CLAIM, self._on_claim, 1)
        self._silence = Timeout(self._timeout)
        self._report, self._learn = Ticker(5), Ticker(CHECK_RATE)
        self._state: Array | None = None
        self._command: Array | None = None
        self._t = self._state_time = self._takeover_time = -math.inf

    def poll(self, now: float) -> float:
        arbiter = self._arbiter
        self._driver.check_states(now)
        if self._silence.expired(now) and not arbiter.holds:
            self._take_over(now)
        self._poll_handover(now)
        if self._report.due(now):
            self._publish_status()
        if arbiter.holds and self._driver.stale and self._driver.clock and self._state is not None:
            t = self._driver.clock.now()
            if (h := t - self._t) >= self._period:
                self._t = t
                age, h = t - self._state_time, min(h, self._timeout)
                braked = max(age - self._timeout, 0.0)  # by the agent, while it lived
                self._send(*self._arm.hold.torque_without_state(h, self._state, age, braked), h)
            return self._period
        if not arbiter.holds:
            # It needs only the newest state and command, and leaves the processor to the agent.
            time.sleep(min(self._timeout / 20, 0.01))
        return min(self._timeout / 5, _LIST_PERIOD / 2)

    def wind_down(self) -> float:
        if not self._arbiter.armed:
            return 0.0
        return _EXIT_RETURN_TIME if self._controllers.previous_owners else _EXIT_HOLD_TIME

    def _take_over(self, now: float) -> None:
        if self._command is None or self._state is None:
            return
        self._arm.limiter.continue_from(self._state[0], self._command)
        self._arm.hold.engage(self._state[0])
        self._arm.runaway.clear()
        self._arbiter.take_over()
        self._takeover_time = now
        self._publish_status()
        if not self._controllers.inactive:
            self.get_logger().warning("The agent's commands have stopped. The guard holds the arm.")

    def _poll_handover(self, now: float) -> None:
        arbiter, handover, standstill = self._arbiter, self._handover, self._standstill
        commands = arbiter.holds and not arbiter.releasing
        if commands and self._state is not None and not self._controllers.inactive:
            standstill.update(now, self._state)
            if not handover.return_requested:
                handover.give_back()
        else:
            standstill.restart()
            handover.cancel_return()
        hold_failing = standstill.hold_failing or self._arm.runaway.found
        handover.poll(
            now,
            ArmStatus(not self._driver.stale, commands, False, standstill.at_rest, hold_failing),
        )
        self._driver.set_joint_order(self._controllers.joint_order)
        while handover.events:
            self.get_logger().info(" ".join(handover.events.popleft()))
        view = self._controllers.snapshot_json if handover.discovery_done else ""
        if view and view != self._published_view:
            self._published_view = view
            self._view.publish(String(data=view))
        done = self._controllers.inactive and not (
            self._controllers.left_uncontrolled or handover.returning
        )
        if arbiter.holds and done and now > self._takeover_time + _PENDING_SWITCH_TIME:
            arbiter.disarm()
            self._command = None
            self._let_go()
        elif not handover.switching and arbiter.release_if_due(now):
            self._let_go()
        self.wound_down = not arbiter.armed

    def _let_go(self) -> None:
        self._arm.hold.release()
        self._arm.runaway.clear()
        self._silence.restart()
        self._publish_status()

    def _on_state(self, t: float, q: Array, qd: Array) -> None:
        h, self._state = t - self._t, np.array((q, qd))
        self._t = self._state_time = t
        if self._arbiter.holds and h > 0:
            if self._controllers.inactive:
                self._arm.stand_by(q)
            self._send(self._arm.holding_torque(h, self._state), q, h)
        elif self._command is not None and self._learn.due(t):
            self._arm.limiter.continue_from(q, self._command)
            self._arm.hold.learn_load(t, *self._state)

    def _send(self, wanted: Array, q: Array, h: float) -> None:
        self._arm.send(wanted, q, h, holding=True)
        self._command = self._arm.limiter.command.copy()
        self._driver.send(self._command)

    def _on_command(self, command: Array) -> None:
        if math.isfinite(command.sum()) and self._arbiter.armed and not self._arbiter.holds:
            first, self._command = self._command is None, command
            self._silence.restart()
            if first:
                self._publish_status()

    def _on_claim(self, _: Empty) -> None:
        if self._arbiter.holds and not self._arbiter.releasing and self._state is not None:
            self._arm.hold.reset_pose(self._state[0])
        self._arbiter.on_claim(time.monotonic())
        self._handover.refresh_soon()

    def _publish_status(self) -> None:
        command, arm = np.zeros(0) if self._command is None else self._command, self._arm
        if self._arbiter.holds and self._state is not None:
            command = arm.limiter.command_for(
                arm.hold.static_torque(self._state[0]), self._state[0]
            )
        self._status.publish(write_array(np.append(float(self._arbiter.holds), command)))
