"""One way between two agents, with the scenario's simulated delay, jitter, loss and outages."""

import heapq
import itertools
import math
from typing import Generic, TypeVar

from leaderless_consensus.simulation.downtime import is_off
from leaderless_consensus.simulation.plants.noise_and_delay import random_stream
from leaderless_consensus.utils.block import Block

Message = TypeVar("Message")


class Channel(Generic[Message]):
    """Holds each message until the receiver's first step after its arrival.

    That makes the outcome independent of the order in which agents, or processes, take a step.

    Args:
        sender: The name of the agent that sends.
        config: The `Scenario.agent_config` of the agent that receives.
        topic: Any further word gives it faults of its own, apart from those of the observer's.

    Attributes:
        last_sent: When the last message was sent, whether or not it arrives.
        origin: The time from which the scenario's events count.
    """

    def __init__(self, sender: str, config: Block, *topic: str) -> None:
        self.last_sent, self.origin = -math.inf, 0.0
        self._outages = config.get("outages", {}).get(sender, ())
        self._network = network = config.get("network")
        if network:
            self._random = random_stream(network["seed"], sender, config["name"], *topic)
        self._queue: list[tuple[float, int, Message]] = []
        self._order = itertools.count()

    @property
    def busy(self) -> bool:
        """Whether a message is on its way."""
        return bool(self._queue)

    def send(self, message: Message, t: float) -> None:
        """Send a message at the time `t`."""
        self.last_sent = arrival = t
        if network := self._network:
            lost, gaussian = self._random.random(), self._random.normal()
            if lost < network.get("loss", 0):
                return
            arrival += max(network.get("delay", 0) + network.get("jitter", 0) * gaussian, 0)
        if not (self._outages and is_off(self._outages, t - self.origin)):
            heapq.heappush(self._queue, (arrival, next(self._order), message))

    def arrivals(self, t: float) -> list[Message]:
        """Take the messages that arrive before `t`."""
        arrived = []
        while self._queue and self._queue[0][0] < t - 1e-9:
            arrived.append(heapq.heappop(self._queue)[2])
        return arrived
