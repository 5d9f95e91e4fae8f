"""One directed link between two agents."""

from __future__ import annotations

import math
from collections import deque

from leaderless_consensus.control.observer import Message


class Link:
    """Holds each message until the listener's first step after it was sent.

    That makes the outcome independent of the order in which agents, or processes, take a step.
    """

    def __init__(self) -> None:
        self.newest = -math.inf
        self._queue: deque[Message] = deque()

    def send(self, message: Message) -> None:
        """Put a message on the link."""
        self.newest = max(self.newest, message.stamp)
        self._queue.append(message)

    def arrivals(self, t: float) -> list[Message]:
        """Take the messages that arrive before `t`."""
        arrived = []
        while self._queue and self._queue[0].stamp < t:
            arrived.append(self._queue.popleft())
        return arrived
