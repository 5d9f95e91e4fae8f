"""The base class of an agent's control loops on a real arm."""

import math
from abc import ABC, abstractmethod

import numpy as np
from rclpy.node import Node

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.hardware.activation import Activation
from leaderless_consensus.hardware.handover import HandOver
from leaderless_consensus.ros.nodes.arm.arm_loop import ArmLoop
from leaderless_consensus.ros.nodes.arm.driver_topics import DriverTopics
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.ticker import Ticker

#: Seconds for which an ending agent holds an arm that it cannot give back.
_EXIT_HOLD_TIME = 0.5
#: The most seconds that an ending agent spends on giving the arm back.
_EXIT_RETURN_TIME = 4.0
#: How often the hand-over is polled while the arm follows, in Hz.
_HANDOVER_RATE = 50


class HardwareLoop(ArmLoop, ABC):
    """Steps on each joint state, and never waits. A subclass sets the hand-over and activation."""

    _handover: HandOver
    _activation: Activation

    def __init__(self, node: Node, config: Block, agent: Agent, epoch: int) -> None:
        super().__init__(node, config, agent, epoch)
        self._period, self._timeout = 1 / agent.arm.rate, config["driver"]["timeout"]
        self._driver = DriverTopics(node, config, agent.arm, epoch, self._step)
        self._no_state = np.full(agent.state.shape, np.nan)
        self._handover_tick, self._leaving = Ticker(_HANDOVER_RATE), False
        self._t = -math.inf
        self.why_not_ready = "starting"

    def details(self) -> dict[str, str]:
        controllers = self._handover.controllers
        active = controllers.other_owners + [controllers.name] * controllers.active
        return {
            "refusal": self._activation.refusal,
            "controller": ", ".join(active) if controllers.has_manager else "unknown",
            "returns_to": ", ".join(controllers.previous_owners),
        }

    def activate(self) -> None:
        self._activation.activate("the run is ending" if self._leaving else self.why_not_ready)

    def deactivate(self) -> None:
        self._activation.deactivate()

    def wind_down(self) -> float:
        self.deactivate()
        self._leaving = True
        if self._returning:
            return _EXIT_RETURN_TIME
        return 0.0 if self._agent.idle else _EXIT_HOLD_TIME

    @property
    @abstractmethod
    def _returning(self) -> bool:
        """Whether the arm is on its way back to whoever had it."""

    @abstractmethod
    def _poll_handover(self, now: float) -> None:
        """Advance the activation, and with it the hand-over."""

    @abstractmethod
    def _send(self) -> None:
        """Send the command of the last step, if the agent commands the arm."""

    def _check_states(self, now: float) -> Fault | None:
        if self._handover.switching:  # a switch blocks the manager's loop, on some arms for long
            self._driver.excuse_silence()
        return self._driver.check_states(now)

    def _supervise(self, now: float, fault: Fault | None, obstacle: str = "") -> float:
        """Do the timed work, given any fault or other reason not to activate. Return as `poll`."""
        agent, driver = self._agent, self._driver
        self.why_not_ready = str(fault or obstacle)
        if agent.membership.waiting and not self.why_not_ready:
            self.why_not_ready = "; ".join(agent.membership.network_warnings())
        if fault and (self._activation.activating or not agent.idle):
            agent.stop(fault)
        if self._handover_tick.due(now) or self._handover.awaiting_answer:
            self._poll_handover(now)
            self.wound_down = self._leaving and agent.idle and not self._returning
        if driver.stale and driver.clock:
            # The neighbours still need the observer, and the arm a command that brakes it.
            if (t := driver.clock.now()) - self._t >= self._period:
                self._step(t, *self._no_state)
            return self._period
        return min(self._timeout / 5, 0.005 if self._handover.awaiting_answer else 0.02)

    def _step(self, t: float, q: Array, qd: Array) -> None:
        self._t = t
        self.reporter.stopwatch.start()
        self.exchange.deliver(t)
        self._agent.step(t, q, qd)
        self._send()
        self.reporter.stopwatch.stop(t)
        self.exchange.publish(t)
        self._agent.work_ahead()
        if not self._driver.stale:
            self.reporter.after_step(t)
