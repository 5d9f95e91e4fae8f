"""What a trajectory controller publishes: its state, its goals, and its speed scaling."""

from collections.abc import Callable
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.hardware.controllers import controller_topics
from leaderless_consensus.hardware.trajectory_controller import TrajectoryController
from leaderless_consensus.hardware.trajectory_watch import ControllerState
from leaderless_consensus.ros.transport.qos import best_effort, latched
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block


class ControllerTopics:
    """Keeps the newest state as bytes, since a controller may send a thousand in a second.

    Attributes:
        has_goal: Whether the controller executes a goal of its action, as MoveIt sends them.
    """

    def __init__(self, node: Node, driver: Block, controller: TrajectoryController) -> None:
        try:
            from control_msgs.msg import JointTrajectoryControllerState
        except ImportError as error:
            raise ConsensusError(
                "a trajectory controller needs the package control_msgs"
            ) from error
        self._kind, self._controller = JointTrajectoryControllerState, controller
        self._joints = driver["joints"]
        self._data: bytes | None = None
        self._broadcast_scaling, self.has_goal = 1.0, False
        state, goals, scaling = controller_topics(driver["command_topic"])
        node.create_subscription(self._kind, state, self._on_state, best_effort(), raw=True)
        node.create_subscription(GoalStatusArray, goals, self._on_goals, latched(1))
        node.create_subscription(Float64, scaling, self._on_scaling, best_effort())

    def take_state(self, time_of: Callable[[int], float]) -> ControllerState | None:
        """Return the newest state, once. `time_of` turns a stamp into the agent's time."""
        data, self._data = self._data, None
        if data is None:
            return None
        message = deserialize_message(data, self._kind)
        names, stamp = message.joint_names, message.header.stamp
        if not set(self._joints) <= set(names):
            return None
        order = [names.index(joint) for joint in self._joints]

        def pick(values: Any) -> Any:
            return np.take(values, order) if len(values) == len(names) else None

        def motion(point: Any) -> Array:
            qd = pick(point.velocities)
            return np.array((pick(point.positions), np.zeros(len(order)) if qd is None else qd))

        if len(message.reference.positions) != len(names):
            return None
        reported = self._controller.reports_speed_scaling
        return ControllerState(
            time_of(stamp.sec * 1_000_000_000 + stamp.nanosec),
            motion(message.reference),
            motion(message.error),
            pick(message.output.effort),
            min(message.speed_scaling_factor if reported else self._broadcast_scaling, 1.0),
        )

    def _on_state(self, data: bytes) -> None:
        self._data = data

    def _on_goals(self, goals: GoalStatusArray) -> None:
        running = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING
        self.has_goal = any(goal.status in running for goal in goals.status_list)

    def _on_scaling(self, percent: Float64) -> None:
        self._broadcast_scaling = percent.data / 100
