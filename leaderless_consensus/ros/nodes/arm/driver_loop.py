"""An agent's control loop on a real arm."""

from __future__ import annotations

import math
import time
from enum import Enum, auto

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Empty, Float64MultiArray

from leaderless_consensus import topics
from leaderless_consensus.agent import Agent
from leaderless_consensus.arrays import Array
from leaderless_consensus.ros.nodes.arm.arm_port import ArmPort
from leaderless_consensus.ros.nodes.arm.exchange import Exchange
from leaderless_consensus.ros.nodes.arm.reporter import Reporter
from leaderless_consensus.ros.nodes.base import Patience, Polled
from leaderless_consensus.ros.transport.qos import kept
from leaderless_consensus.ros.transport.wire import read_array
from leaderless_consensus.safety.watch import Fault
from leaderless_consensus.scenario.scenario import Block

#: Seconds without a status after which the guard counts as gone.
_GUARD_SILENCE = 2.0
#: Seconds for which a signalled agent still holds its arm, before it leaves it to the guard.
_LINGER = 0.5


class Holder(Enum):
    """Who commands the arm. Both do while the agent takes it back."""

    AGENT = auto()
    GUARD = auto()
    BOTH = auto()


class DriverLoop(Polled):
    """Steps on each joint state and never waits. It is mute while the guard holds the arm.

    Attributes:
        obstacle: Why the arm cannot be activated now; empty if it can.
    """

    def __init__(self, node: Node, config: Block, agent: Agent, epoch: int) -> None:
        self._agent = agent
        self._period, self._timeout = 1 / config["rate"], config["driver"]["timeout"]
        status = topics.GUARD_STATUS
        node.create_subscription(Float64MultiArray, status, self._on_guard, kept(1), raw=True)
        self._claim = node.create_publisher(Empty, topics.GUARD_CLAIM, 1)
        self._port = ArmPort(node, config, agent.arm, epoch, self._step)
        self.exchange = Exchange(node, config, agent, epoch)
        self.reporter = Reporter(node, config, agent, epoch)
        self._unseen = np.full(agent.state.shape, np.nan)
        self._guard_silence = Patience(_GUARD_SILENCE)
        self._guarded, self._holder = False, Holder.AGENT
        self._guard_command: Array | None = None
        self._sent: float | None = None
        self._t = -math.inf
        self.obstacle = "starting"

    def poll(self, now: float) -> float:
        agent, port = self._agent, self._port
        if self._guard_silence.exhausted(now) and self._guarded:
            self._guarded = False
            self._resume(Holder.AGENT)
        trouble = port.trouble(now)
        if not (trouble or self._guarded):
            trouble = Fault("no_guard", "the guard process does not answer")
        self.obstacle = str(
            trouble or ("the guard holds the arm" if self._holder is not Holder.AGENT else "")
        )
        if agent.membership.waiting and not self.obstacle:
            self.obstacle = "; ".join(agent.membership.concerns())
        if trouble and not agent.idle:
            agent.stop(trouble)
        if port.stale and port.clock:
            # The neighbours still need the observer, and the arm a torque that brakes it.
            if (t := port.clock.now()) - self._t >= self._period:
                self._step(t, *self._unseen)
            return self._period
        if self._sent is not None and now - self._sent > self._timeout / 4:
            self._send()  # tells the guard that only the states are late
        return self._timeout / 5

    def reset(self) -> None:
        """Clear the agent's fault, and take the arm back from the guard."""
        self._agent.reset()
        if self._holder is Holder.GUARD and not self._port.stale:
            self._resume(Holder.BOTH)

    def wind_down(self) -> float:
        self._agent.deactivate()
        return 0.0 if self._agent.idle else _LINGER

    def _step(self, t: float, q: Array, qd: Array) -> None:
        self._t = t
        self.reporter.stopwatch.start()
        self.exchange.deliver(t)
        self._agent.step(t, q, qd)
        self._send()
        self.reporter.stopwatch.stop(t)
        self.exchange.publish(t)
        self._agent.work_ahead()
        if not self._port.stale:
            self.reporter.after_step(t)

    def _send(self) -> None:
        if self._agent.idle or self._holder is Holder.GUARD:
            return
        now = time.monotonic()
        if self._sent is not None and now - self._sent > self._timeout and self._guarded:
            self._give_way(Fault("stalled", f"no command for {now - self._sent:.2f} s"))
            return
        if self._sent is None:
            self._claim.publish(Empty())
        self._sent = now
        self._port.send(self._agent.actuator.command)

    def _give_way(self, fault: Fault) -> None:
        self._holder, self._sent = Holder.GUARD, None
        self._agent.stop(fault)

    def _resume(self, holder: Holder) -> None:
        if self._holder is Holder.GUARD:
            self._agent.take_over(self._guard_command)
        self._holder = holder

    def _on_guard(self, data: bytes) -> None:
        status = read_array(data)
        if len(status) not in (1, 1 + len(self._unseen[0])) or not np.isfinite(status).all():
            return
        holds, *command = status
        self._guarded, self._guard_command = True, np.array(command) if command else None
        self._guard_silence.renew()
        if not holds:
            if self._holder is Holder.BOTH:
                self._holder = Holder.AGENT
            if not command and self._sent is not None:
                self._claim.publish(Empty())  # this guard has not heard the claim
        elif self._holder is Holder.BOTH:
            self._claim.publish(Empty())  # the first may have gone out before discovery
        else:
            self._give_way(Fault("guard", "the guard has taken over the arm"))
