"""A driver's two topics, as the agent and its guard both use them."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.trajectory.planner import CRUISE_TIME
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.hardware.clocks import HostClock, StampClock, StateClock
from leaderless_consensus.hardware.joint_states import JointStateFilter, UnusableStateError
from leaderless_consensus.ros.nodes.base import Timeout
from leaderless_consensus.ros.transport.qos import best_effort
from leaderless_consensus.ros.transport.serialisation import (
    StateReader,
    StateWriter,
    TrajectoryWriter,
    read_array,
    write_array,
)
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block, takes_positions
from leaderless_consensus.utils.ticker import Ticker

#: A gap between two states is long if it lasts more than this many periods of the law.
_SLOW_PERIODS = 4
#: The number of long gaps in a row that make the fault `slow_states`.
_SLOW_GAPS = 5
#: A trajectory's last point is repeated this many seconds later. A controller rejects one that has
#: ended by the time it arrives.
_TAIL = 0.5
#: The bytes by which the agent knows its own commands. They have the stamp, or the first joints.
_FINGERPRINT = slice(4, 64)


class DriverTopics:
    """Calls `on_state(t, q, qd)` with each usable state, and sends commands.

    Attributes:
        clock: The host's time; None for a simulator that keeps its own.
        stale: Whether usable states have stopped, or have not begun.
        state_time: The time of the last usable state.
    """

    def __init__(
        self,
        node: Node,
        config: Block,
        arm: ArmSafety,
        epoch: int,
        on_state: Callable[[float, Array, Array], None],
    ) -> None:
        driver, self._period = config["driver"], 1 / config["rate"]
        self._node, self._on_state = node, on_state
        self._joints = JointStateFilter(
            driver["joints"], arm.model, arm.output.offset, self._period
        )
        self.clock = HostClock(epoch) if driver["clock"] == "host" else None
        kind = driver["command_type"]
        self._stamps = (StampClock if kind == "trajectory" else StateClock)(self._period)
        self._reader, self._field = (
            StateReader(),
            "position" if takes_positions(config) else "effort",
        )
        self._silence = Timeout(driver["timeout"])
        self.stale, self._problem = True, ""
        self._last: tuple[int, bytes] | None = None
        self.state_time, self._gaps, self._gap = -np.inf, 0, 0.0
        self._time_offset, self._long_gap = 0.0, _SLOW_PERIODS / arm.rate
        if kind == "trajectory":  # feedback runs elsewhere, and each plan bridges this much
            self._long_gap = max(self._long_gap, CRUISE_TIME)
        self._order, self._recount, self._alone = np.arange(arm.shape[-1]), Ticker(5), True
        self._writer = StateWriter(driver["joints"]) if kind == "joint_state" else None
        self._trajectory_writer = TrajectoryWriter(driver["joints"])
        self._kind = _message_type(kind)
        self._turns, self._raw_q, self._q = np.zeros((3, arm.shape[-1]))
        self._effort: Array = np.zeros(0)
        self._sent: deque[bytes] = deque(maxlen=1000)
        self._command = node.create_publisher(self._kind, topics.COMMAND, 1)
        node.create_subscription(
            JointState, topics.JOINT_STATES, self._receive, best_effort(), raw=True
        )

    def send(self, command: Array) -> None:
        """Publish a command, which is in the model's order of joints."""
        if self._field == "position":
            command = command + self._turns
        if self._writer:
            self._publish(self._writer.write(time.time_ns(), **{self._field: command}))
        else:
            self._publish(write_array(command.take(self._order)))

    def send_trajectory(self, trajectory: Trajectory) -> None:
        """Publish a trajectory. Its stamp is on the driver's clock, whatever this host's says."""
        assert self._last
        times, rows = trajectory.times, [*range(len(trajectory.times)), -1]
        stamp = self._last[0] + round((times[0] - self.state_time) * 1e9)
        points = trajectory.points[:, rows]
        points[0] += self._turns
        efforts = None if trajectory.efforts is None else trajectory.efforts[rows]
        since_stamp = np.append(times, times[-1] + _TAIL) - times[0]
        self._publish(self._trajectory_writer.write(stamp, since_stamp, points, efforts))

    def align(self, reference: Array | None) -> Array:
        """Send positions on the same turn as the controller's reference, or else the joint states.

        The agent counts a joint's angle from the turn nearest to its rest pose, and a driver may
        count from another. Returns the reference as the agent counts.
        """
        theirs = self._raw_q if reference is None else reference
        self._turns = math.tau * np.round((theirs - self._q) / math.tau)
        return theirs - self._turns

    def time_of(self, stamp: int) -> float:
        """Return the agent's time for a stamp of the driver's, in nanoseconds."""
        return self.state_time + (stamp - self._last[0]) / 1e9 if self._last else -math.inf

    @property
    def clock_jumps(self) -> int:
        """How often the stamps have jumped, if trajectories depend on them."""
        return self._stamps.jumps if isinstance(self._stamps, StampClock) else 0

    @property
    def measured_effort(self) -> Array | None:
        """The efforts in the last joint state, if it had any."""
        return self._joints.efforts(self._effort)

    def subscribe_to_foreign_commands(self, on_command: Callable[[], None]) -> None:
        """Call back whenever someone else sends the driver a command."""

        def receive(data: bytes) -> None:
            if data[_FINGERPRINT] not in reversed(self._sent):
                on_command()

        self._node.create_subscription(
            self._kind, topics.COMMAND, receive, best_effort(10), raw=True
        )

    def excuse_silence(self) -> None:
        """Count the time without states from now."""
        self._silence.restart()

    def set_joint_order(self, order: list[int] | None) -> None:
        """Put the model's joint `order[k]` at place k of an array. None changes nothing."""
        if order is not None and order != self._order.tolist():
            self._order = np.array(order)

    def no_other_publisher(self, now: float) -> bool:
        """Tell whether only an agent and its guard can publish commands."""
        if self._recount.due(now):
            self._alone = self._node.count_publishers(self._command.topic_name) <= 2
        return self._alone

    def subscribe_to_commands(self, on_command: Callable[[Array], None]) -> None:
        """Call back with every command that anyone sends to the driver."""
        reader = StateReader()

        def receive(data: bytes) -> None:
            command = reader.read(data).effort if self._writer else read_array(data)
            if len(command) == len(self._order):
                on_command(command.take(self._order.argsort()))

        self._node.create_subscription(
            self._kind, topics.COMMAND, receive, best_effort(2), raw=True
        )

    def check_states(self, now: float) -> Fault | None:
        """Update `stale` at the steady time `now`, and return the states' fault, if any."""
        self.stale = self._silence.expired(now) or self.stale
        if self.stale:
            topic = self._node.resolve_topic_name(topics.JOINT_STATES)
            return Fault("stale_state", f"no usable state on {topic}: {self._problem or 'silence'}")
        if self._gaps >= _SLOW_GAPS:
            rates = f"{1 / self._gap:.0f} Hz, and the gains are for {1 / self._period:g} Hz"
            return Fault("slow_states", f"states come at about {rates}")
        return None

    def _publish(self, data: bytes) -> None:
        self._sent.append(data[_FINGERPRINT])
        self._command.publish(data)

    def _receive(self, data: bytes) -> None:
        state = self._reader.read(data)
        try:
            q = self._joints.positions(state.names, state.position)
            seen = state.stamp, q.tobytes()
            if state.stamp and seen == self._last:
                raise UnusableStateError("the driver repeats one state")
        except UnusableStateError as error:
            self._problem = str(error)
            return
        if self.clock:
            t = self._stamps.time(state.stamp, self.clock.now())
        else:
            if self.stale and self._last and state.stamp < self._last[0]:  # a simulator's restart
                self._time_offset = self.state_time + self._period - state.stamp / 1e9
            t = state.stamp / 1e9 + self._time_offset
        if t is None or t <= self.state_time:
            self._problem = "the stamps do not advance"
            return
        self._gap = t - self.state_time
        self._gaps = self._gaps + 1 if self._gap > self._long_gap else 0
        self.state_time, self._last, self.stale, self._problem = t, seen, False, ""
        self._silence.restart()
        self._raw_q, self._effort = q, state.effort
        self._q, qd = self._joints.state(t, q, state.velocity)
        self._on_state(t, self._q, qd)


def _message_type(command_type: str) -> type:
    if command_type != "trajectory":
        return JointState if command_type == "joint_state" else Float64MultiArray
    from trajectory_msgs.msg import JointTrajectory  # only these arms need the package

    return JointTrajectory
