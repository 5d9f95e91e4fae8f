"""What an agent knows of its connection to one neighbour."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from leaderless_consensus.control.consensus.message import Message

#: If a message's age on arrival is below this, in seconds, the sender's clock is ahead.
_MIN_AGE = -0.005
#: If every age within a second is above this, the sender's clock is behind or the network is slow.
_MAX_AGE = 0.05


@dataclass
class Neighbour:
    """Checks a neighbour's messages, and counts those that it rejects.

    Attributes:
        row: Its index in the observer's table.
        last_used: The stamp of the newest message that the observer used.
        dropped: Whether it has been silent for longer than the timeout.
        newest: The stamp of the newest accepted message.
        malformed: Messages rejected for their size, their values, or a stamp far in the future.
        outdated: Messages rejected as repeated, overtaken or too old.
        least_age: The least age on arrival over the last whole second. That is the latency, minus
            the lead of the sender's clock.
        depth: Its last `Message.depth`; infinite once it runs, and −1 until it is heard.
        same_clock: Whether it is known to read the same clock as this agent.
        lag: The seconds by which `now`, the time of a joint state, trails this agent's clock.
    """

    row: tuple[int, ...]
    weight: float
    last_used: float = -math.inf
    dropped: bool = False
    newest: float = -math.inf
    malformed: int = 0
    outdated: int = 0
    least_age: float = math.nan
    depth: float = -1.0
    same_clock: bool = False
    lag: float = 0.0
    _least: float = math.inf
    _window_end: float = -math.inf

    def accepts(
        self,
        message: Message,
        now: float,
        size: int,
        plausible: Callable[[Message], bool],
        timeout: float,
    ) -> bool:
        """Return whether a message is valid and new. `plausible` judges its S and η."""
        stamp, S, eta, running_for, depth = message
        valid = (
            S.shape == (size, size)
            and eta.shape == (size,)
            and math.isfinite(stamp + running_for + depth)
            and plausible(message)
        )
        if valid:
            self._least = min(self._least, now + self.lag - stamp)
            if now >= self._window_end:
                self.least_age, self._least, self._window_end = self._least, math.inf, now + 1
        if not valid or stamp > now + timeout / 2:
            self.malformed += 1
            return False
        if stamp <= self.newest or stamp < now - timeout:
            self.outdated += 1
            return False
        self.newest = stamp
        return True

    @property
    def clock_warning(self) -> str:
        """A warning if the ages of its messages show a clock offset or a delay, or else ""."""
        if self.same_clock:
            late = self.least_age > _MAX_AGE
            return f"its messages are {1e3 * self.least_age:.0f} ms old" if late else ""
        if self.least_age < _MIN_AGE:
            return f"clock offset: at least {-1e3 * self.least_age:.0f} ms ahead"
        if self.least_age > _MAX_AGE:
            return f"clock offset or slow network: {1e3 * self.least_age:.0f} ms behind"
        return ""
