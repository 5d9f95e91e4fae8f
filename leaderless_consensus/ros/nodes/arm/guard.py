"""The guard node: holds a real arm when its agent dies or hangs.

Drivers keep the last torque for ever, so something outside the agent's process has to step in.
"""

from __future__ import annotations

import math
import time

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Empty, Float64MultiArray

from leaderless_consensus import topics
from leaderless_consensus.arrays import Array
from leaderless_consensus.ros.nodes.arm.arm_port import ArmPort
from leaderless_consensus.ros.nodes.base import Patience, Polled, read_config
from leaderless_consensus.ros.nodes.scheduling import priority_of
from leaderless_consensus.ros.transport.qos import kept
from leaderless_consensus.ros.transport.wire import write_array
from leaderless_consensus.safety.hold import LEARNING_RATE
from leaderless_consensus.scenario.build import build_arm
from leaderless_consensus.ticker import Ticker

#: Seconds for which it outlasts a signal, to bring the arm to rest after the agent has left.
_LINGER = 2.5
#: So many commands beyond its own show that the agent is heard.
_PROOF = 10


class GuardNode(Node, Polled):
    """Listens to the agent's commands, and takes over when they stop.

    It does nothing until the agent has claimed the arm. Its status is [1 if it holds else 0, the
    command to go on from...]. It lets go only on a new claim, and only once it hears commands that
    are not its own: the agent is then holding the arm too.
    """

    def __init__(self, namespace: str | None) -> None:
        super().__init__("guard", namespace=namespace)
        config = read_config(self)
        self._arm = build_arm(config)
        self._arm.hold.release()
        self._period, self._timeout = 1 / config["rate"], config["driver"]["timeout"]
        self.priority = max(priority_of(config) - 1, 0)
        self._port = ArmPort(self, config, self._arm, int(time.time()), self._on_state)
        self._port.overhear(self._on_command)
        self._status = self.create_publisher(Float64MultiArray, topics.GUARD_STATUS, kept(1))
        self.create_subscription(Empty, topics.GUARD_CLAIM, self._on_claim, 1)
        self._silence = Patience(self._timeout)
        self._report, self._learn = Ticker(5), Ticker(LEARNING_RATE)
        self._state: Array | None = None
        self._command: Array | None = None
        self._holding = self._armed = False
        #: Once asked to let go: how many more commands it has heard than sent.
        self._surplus: int | None = None
        self._t = self._seen = -math.inf

    def poll(self, now: float) -> float:
        self._port.trouble(now)
        if self._silence.exhausted(now) and not self._holding:
            self._take_over()
        if self._report.due(now):
            self._publish_status()
        if self._holding and self._port.stale and self._port.clock and self._state is not None:
            t = self._port.clock.now()
            if (h := t - self._t) >= self._period:
                self._t = t
                age, h = t - self._seen, min(h, self._timeout)
                braked = max(age - self._timeout, 0.0)  # by the agent, while it lived
                self._send(*self._arm.hold.blind(h, self._state, age, braked), h)
            return self._period
        if not self._holding:
            # It needs only the newest state and command, and leaves the processor to the agent.
            time.sleep(self._timeout / 20)
        return self._timeout / 5

    def wind_down(self) -> float:
        return _LINGER if self._command is not None else 0.0

    def _take_over(self) -> None:
        if self._command is None or self._state is None:
            return
        self._arm.actuator.assume(self._state[0], self._command)
        self._arm.hold.engage(self._state[0])
        self._holding, self._surplus = True, None
        self._publish_status()
        self.get_logger().warning("The agent's commands have stopped. The guard holds the arm.")

    def _on_state(self, t: float, q: Array, qd: Array) -> None:
        h, self._state = t - self._t, np.array((q, qd))
        self._t = self._seen = t
        if self._holding and h > 0:
            self._send(self._arm.hold.torque(h, self._state), q, h)
        elif self._command is not None and self._learn.due(t):
            self._arm.actuator.assume(q, self._command)
            self._arm.hold.learn(t, *self._state)

    def _send(self, wanted: Array, q: Array, h: float) -> None:
        self._arm.send(wanted, q, h, holding=True)
        self._command = self._arm.actuator.command.copy()
        self._port.send(self._command)
        if self._surplus is not None:
            self._surplus -= 1

    def _on_command(self, command: Array) -> None:
        usable = self._armed and command.shape == self._arm.shape and math.isfinite(command.sum())
        if usable and self._surplus is not None:
            self._surplus += 1
            if self._surplus > _PROOF:
                self._holding, self._surplus = False, None
                self._arm.hold.release()
                self._publish_status()
        if usable and not self._holding:
            self._command = command
            self._silence.renew()

    def _on_claim(self, _: Empty) -> None:
        self._armed = True
        if self._holding and self._state is not None:
            self._arm.hold.let_go_of_pose(self._state[0])
            self._surplus = max(self._surplus or 0, 0)
        else:
            self._publish_status()

    def _publish_status(self) -> None:
        command, arm = np.zeros(0) if self._command is None else self._command, self._arm
        if self._holding and self._state is not None:
            command = arm.actuator.command_for(arm.hold.balance(self._state[0]), self._state[0])
        self._status.publish(write_array(np.append(float(self._holding), command)))
