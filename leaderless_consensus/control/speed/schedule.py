"""A schedule: the speeds that an agent allows, each from a date on."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

#: A schedule keeps this many of its newest changes.
_MAX_CHANGES = 16
#: The largest step of a rise that is made in steps.
_STAIR_HEIGHT = 0.2


class Schedule(NamedTuple):
    """Pairs of a date in seconds and a speed from 0 to 1, in the order of time.

    The first speed also holds before its date.
    """

    changes: tuple[tuple[float, float], ...]

    @classmethod
    def constant(cls, speed: float, date: float) -> Schedule:
        """Return a schedule with one speed, which was chosen at `date`."""
        return cls(((date, speed),))

    @classmethod
    def lowest(cls, schedules: Iterable[Schedule]) -> Schedule:
        """Return the schedule that always has the lowest speed of these."""
        distinct = set(schedules)
        changes: list[tuple[float, float]] = []
        for date in sorted({date for each in distinct for date, _ in each.changes}):
            speed = min(each.at(date) for each in distinct)
            if not changes or speed != changes[-1][1]:
                changes.append((date, speed))
        return cls(tuple(changes))

    @property
    def final(self) -> float:
        """The speed after the last change."""
        return self.changes[-1][1]

    def at(self, t: float) -> float:
        """Return the speed at the time t."""
        return self.since(t)[0][1]

    def since(self, t: float) -> tuple[tuple[float, float], ...]:
        """Return the change that is in force at the time t, and all later ones."""
        past = sum(date <= t for date, _ in self.changes)
        if not past:
            return (t, self.changes[0][1]), *self.changes[1:]
        return self.changes[past - 1 :]

    def changed(self, date: float, speed: float, stair_time: float = 0.0) -> Schedule:
        """Return the schedule with this speed from `date` on, in place of any later changes.

        With a `stair_time`, a large rise is made in small steps, which are so many seconds apart.
        """
        kept = [self.changes[0], *(change for change in self.changes[1:] if change[0] < date)]
        date, before = max(date, kept[-1][0]), kept[-1][1]
        count = max(math.ceil((speed - before) / _STAIR_HEIGHT), 1) if stair_time else 1
        for step in range(count if speed != before else 0):
            below = (speed - before) * (count - 1 - step) / count
            kept.append((date + step * stair_time, speed - below))
        return Schedule(tuple(kept[-_MAX_CHANGES:]))

    def shifted(self, seconds: float) -> Schedule:
        """Return the schedule on a clock that reads this much more."""
        return Schedule(tuple((date + seconds, speed) for date, speed in self.changes))
