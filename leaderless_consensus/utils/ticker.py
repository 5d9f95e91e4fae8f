"""Sampling instants that every process computes alike."""

import math

#: Seconds by which a stamp may fall short of the start of its period.
_ROUNDING = 1e-6


def step_nanoseconds(step: int, rate: float) -> int:
    """Return the time of a control step in whole nanoseconds, as a ROS stamp holds it."""
    return round(step * 1e9 / rate)


def tick_index(t: float, rate: float) -> int:
    """Return how many whole periods fit in `t`, allowing for the rounding of a stamp."""
    return math.floor((t + _ROUNDING) * rate)


class Ticker:
    """Picks the first step of each period out of a faster sequence of steps."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._index: float = math.nan

    def due(self, t: float) -> bool:
        """Return whether `t` lies in another period than at the last call."""
        if self._index <= (t + _ROUNDING) * self._rate < self._index + 1:
            return False
        self._index = float(tick_index(t, self._rate))
        return True
