"""Trade speed statuses with the whole group, and take the operator's commands."""

import math
from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import String

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.speed.messages import SpeedCommand, SpeedStatus
from leaderless_consensus.ros.transport.qos import best_effort, latched
from leaderless_consensus.scenario.build import build_group_speed
from leaderless_consensus.simulation.channel import Channel
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.block import Block

#: A subscription keeps this many statuses for each agent of the group.
_DEPTH = 4


class SpeedExchange:
    """Connects an agent's `GroupSpeed` to the group's two topics on speed.

    Attributes:
        speed: What sets the agent's speed scaling.
        on_arrival: Called after each status for which lockstep waits.
    """

    def __init__(self, node: Node, config: Block, agent: Agent, epoch: int) -> None:
        self._config, self._epoch, lockstep = config, epoch, config["clock"] == "lockstep"
        self.speed = build_group_speed(agent, config, in_step=lockstep)
        self.on_arrival: Callable[[], None] = lambda: None
        self._in_rounds = lockstep and bool(config["speed"]["stop_together"])
        self._channels: dict[str, Channel[SpeedStatus]] = {}
        self._t, self._sent, self._origin = -math.inf, -math.inf, math.nan
        root, qos = config.get("namespace", ""), latched if self._in_rounds else best_effort
        self._publisher = node.create_publisher(String, root + topics.SPEED_STATUS, qos(_DEPTH))
        depth = _DEPTH * config["group_size"]
        node.create_subscription(String, root + topics.SPEED_STATUS, self._on_status, qos(depth))
        node.create_subscription(String, root + topics.SPEED_COMMAND, self._on_command, 10)

    @property
    def complete(self) -> bool:
        """Whether the next step may go ahead. Only lockstep waits for the last round's statuses."""
        if not self._in_rounds or self._sent == -math.inf:
            return True
        arrived = sum(channel.last_sent >= self._sent for channel in self._channels.values())
        return arrived + 1 >= self._config["group_size"]

    def deliver(self, t: float) -> None:
        """Hand over what has arrived, and set the speed for the step at `t`."""
        self._t, self._origin = t, t if math.isnan(self._origin) else self._origin
        for channel in self._channels.values():
            if channel.busy:
                for status in channel.arrivals(t):
                    self.speed.receive(status, t)
        self.speed.update(t)

    def publish(self) -> None:
        """Send the agent's status after its step, if one is due."""
        if status := self.speed.status():
            self._sent = status.stamp
            self._publisher.publish(String(data=status.shifted(self._epoch).to_json()))

    def _on_status(self, message: String) -> None:
        status = SpeedStatus.from_json(message.data)
        if status is None or status.agent == self._config["name"]:
            return
        if (channel := self._channels.get(status.agent)) is None:
            if len(self._channels) + 1 >= self._config["group_size"]:
                return  # it is not of this group
            channel = self._channels[status.agent] = Channel(status.agent, self._config, "speed")
        channel.origin = 0.0 if self._in_rounds else self._origin
        if self._in_rounds:
            channel.send(status, status.stamp)
            self.on_arrival()
        elif self._t > -math.inf:
            channel.send(status.shifted(-self._epoch), self._t)

    def _on_command(self, message: String) -> None:
        if command := SpeedCommand.from_json(message.data):
            self.speed.obey(command)
