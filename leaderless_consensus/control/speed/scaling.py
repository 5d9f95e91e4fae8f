"""The speed scaling σ(t), and the group's time τ(t) = ∫ σ dt."""

import math
from typing import NamedTuple

from leaderless_consensus.control.speed.schedule import Schedule
from leaderless_consensus.utils.smooth_step import smooth_step

#: A ramp that is learned of late may be shortened to this share of the ramp time.
SHORTEST_RAMP = 2 / 3
#: The peaks of |σ̇| T and of |σ̈| T², in a ramp from 0 to 1 that takes T seconds.
PEAK_RATE, PEAK_CURVATURE = 15 / 8, 10 / math.sqrt(3)
#: Seconds for which a ramp is remembered. The group's time at an older stamp is not exact.
_MEMORY = 60.0


class _Ramp(NamedTuple):
    start: float
    end: float
    change: float
    target: float


class SpeedScaling:
    """Follows a schedule of speeds. Each change is a ramp with no jump in σ̇ or σ̈.

    Ramps that overlap add up. They end in the order in which they start, so σ stays within the
    values of the schedule.

    Attributes:
        target: The value that σ will have after the last planned ramp.
    """

    def __init__(self) -> None:
        self.restart(0.0, 1.0, 0.0)

    def restart(self, t: float, factor: float, group_time: float) -> None:
        """Set σ and τ at the time t, with no ramp."""
        self._before = self._after = t, group_time, factor
        self._ramps: list[_Ramp] = []
        self._ramps_end, self.target = -math.inf, factor

    def at(self, t: float) -> tuple[float, float, float]:
        """Return τ, σ and σ̇ at the time t."""
        if t < self._ramps_end:
            return self._add_ramps(t, self._ramps)
        since, group_time, factor = self._after
        return group_time + factor * (t - since), factor, 0.0

    def follow(self, now: float, schedule: Schedule, ramp_time: float) -> None:
        """Plan a ramp from each date of the schedule on. Nothing changes up to the time `now`.

        A ramp that is overdue starts now, and is shortened so that its middle stays in place. The
        group's time then ends at the same value as for an agent that had the schedule on time.
        """
        self._forget(now - _MEMORY)
        self._ramps = ramps = [ramp for ramp in self._ramps if ramp.start < now]
        self.target = ramps[-1].target if ramps else self._before[2]
        for date, value in schedule.since(now):
            if value != self.target:
                start = max(date, now)
                end = max(2 * date + ramp_time - start, start + SHORTEST_RAMP * ramp_time)
                end = max(end, ramps[-1].end) if ramps else end
                ramps.append(_Ramp(start, end, value - self.target, value))
                self.target = value
        self._ramps_end = ramps[-1].end if ramps else -math.inf
        self._after = self._state_after(ramps)

    def _forget(self, t: float) -> None:
        old = [ramp for ramp in self._ramps if ramp.end < t]
        self._before, self._ramps = self._state_after(old), self._ramps[len(old) :]

    def _state_after(self, ramps: list[_Ramp]) -> tuple[float, float, float]:
        """Return t, τ and σ at the end of these first ramps, if no other followed them."""
        if not ramps:
            return self._before
        return ramps[-1].end, self._add_ramps(ramps[-1].end, ramps)[0], ramps[-1].target

    def _add_ramps(self, t: float, ramps: list[_Ramp]) -> tuple[float, float, float]:
        since, group_time, factor = self._before
        group_time, rate = group_time + factor * (t - since), 0.0
        for start, end, change, target in ramps:
            if t >= end:
                group_time, factor = group_time + change * (t - (start + end) / 2), target
            elif t > start:
                x = (t - start) / (end - start)
                group_time += change * (end - start) * x**4 * (2.5 - 3 * x + x**2)
                share, slope, _ = smooth_step(x)
                factor, rate = factor + change * share, rate + change * slope / (end - start)
        return group_time, max(factor, 0.0), rate
