"""Send an agent's observer message, and receive those of its neighbours."""

import math
import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.consensus.message import Message
from leaderless_consensus.ros import host_locks
from leaderless_consensus.ros.nodes.arm.speed_exchange import SpeedExchange
from leaderless_consensus.ros.transport.qos import best_effort, latched
from leaderless_consensus.ros.transport.serialisation import read_array, write_array
from leaderless_consensus.simulation.channel import Channel
from leaderless_consensus.simulation.downtime import Downtime
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.ticker import Ticker


class Exchange:
    """Gets S and η from the in-neighbours and from nobody else, and publishes the agent's own.

    Attributes:
        speeds: The same for the speed scaling, which is traded with the whole group.
        on_arrival: Called after each message in lockstep.
    """

    def __init__(self, node: Node, config: Block, agent: Agent, epoch: int) -> None:
        self.speeds = SpeedExchange(node, config, agent, epoch)
        self._agent, self._epoch = agent, epoch
        self._lockstep = lockstep = config["clock"] == "lockstep"
        self._channels = {name: Channel[Message](name, config) for name in config["neighbours"]}
        self._ticker, self._sent = Ticker(config["exchange_rate"]), -math.inf
        self.on_arrival: Callable[[], None] = lambda: None
        self._downtime, self._round = Downtime(agent, config), 1.5 / config["rate"]
        self._origin: float | None = None
        self._t = -math.inf
        self._root = root = config.get("namespace", "")
        self._lock = host_locks.acquire(
            host_locks.agent_key(topics.full_name(root, config["name"]))
        )
        self._on_this_host: dict[str, bool] = {}
        if not lockstep:
            agent.join(config["group_size"])
        array = Float64MultiArray
        own_qos, qos = (latched(4), latched(4)) if lockstep else (4, best_effort(4))
        self._publisher = node.create_publisher(array, topics.OBSERVER, own_qos)
        for name in self._channels:
            topic = f"{root}/{name}/{topics.OBSERVER}"
            node.create_subscription(array, topic, partial(self._receive, name), qos, raw=True)

    @property
    def complete(self) -> bool:
        """Whether the next step may go ahead. Only lockstep waits for the last round's messages."""
        channels = self._channels.values()
        heard = not self._lockstep or all(each.last_sent >= self._sent for each in channels)
        return heard and self.speeds.complete

    def deliver(self, t: float) -> None:
        """Hand the agent what has arrived before its step at `t`, and play the events due."""
        if self._origin is None:
            self._origin = t
            for channel in self._channels.values():
                channel.origin = t
        self._t = t
        self.speeds.deliver(t)
        for name, channel in self._channels.items():
            for message in channel.arrivals(t):
                self._compare_clocks(name, t)
                self._agent.receive(name, message, now=t)
        self._downtime.apply(t, self._origin)

    def publish(self, t: float) -> None:
        """Send the agent's message after its step at `t`, if one is due."""
        self.speeds.publish()
        if self._ticker.due(t):
            self._sent = t
            values = self._agent.message().to_array()
            values[0] += self._epoch
            self._publisher.publish(write_array(values))

    def _compare_clocks(self, name: str, t: float) -> None:
        """Tell the agent how to read the age of a neighbour's message.

        A step's time is that of a joint state, which is older than a neighbour's may be. So ages
        count from the host's clock. With no epoch, all keep one simulator's time.
        """
        neighbour = self._agent.membership.neighbours[(), name]
        if neighbour.dropped or name not in self._on_this_host:
            key = host_locks.agent_key(topics.full_name(self._root, name))
            self._on_this_host[name] = host_locks.owner(key) is not None
        neighbour.same_clock = self._on_this_host[name] or not self._epoch
        neighbour.lag = max(time.time() - self._epoch - t, 0.0) if not neighbour.same_clock else 0.0

    def _receive(self, name: str, data: bytes) -> None:
        message = Message.from_array(read_array(data), len(self._agent.observer.eta))
        if self._epoch:
            message = message._replace(stamp=message.stamp - self._epoch)
        channel = self._channels[name]
        if self._lockstep:
            # A stamp that cannot be of this round must not pass for it, nor wait in the channel.
            timely = channel.last_sent < message.stamp <= max(self._t, 0) + self._round
            channel.send(message, message.stamp if timely else channel.last_sent)
            self.on_arrival()
        elif self._origin is not None:
            channel.send(message, self._t)
