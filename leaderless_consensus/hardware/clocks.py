"""Give each joint state a time on this host's clock, even if its stamp is wrong."""

import math
import time

#: A stamp that puts a state further than this from its arrival, in seconds, is ignored.
_TOLERANCE = 0.02
#: The share of the elapsed time by which the host's time may be corrected.
_SLEW = 0.01
#: The largest share by which a driver's clock is assumed to run slow.
_DRIFT = 2e-4
#: `StampClock` allows this much more, since it takes a drift beyond it for a jump.
_STAMP_DRIFT = 2e-3
#: Stamps that are late for this many seconds have jumped.
_MAX_LATENESS = 0.1


class HostClock:
    """Seconds since `epoch` on the wall clock. If that is set, this slews and does not jump."""

    def __init__(self, epoch: int) -> None:
        self._epoch, self._steady = epoch, time.monotonic()
        self._t = time.time() - epoch

    def now(self) -> float:
        """Return the present time."""
        last, self._steady = self._steady, time.monotonic()
        elapsed = self._steady - last
        self._t += elapsed
        error = time.time() - self._epoch - self._t
        self._t += min(max(error, -_SLEW * elapsed), _SLEW * elapsed)
        return self._t


class StateClock:
    """Takes intervals from the stamps while they advance in step with the arrivals.

    A driver's stamps are more even than arrivals, but may be zero, stuck, or on another clock.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._stamp, self._t = 0, -math.inf

    def time(self, stamp: int, arrival: float) -> float | None:
        """Return the time of a state whose stamp is in nanoseconds; None if it comes too soon."""
        h = (stamp - self._stamp) / 1e9
        t = self._t + h
        plausible = h >= self._period / 2 and abs(arrival - t) < _TOLERANCE + self._period
        # No state is newer than its arrival. Creeping up to that bound follows a drifting clock.
        t = min(t + _DRIFT * h, arrival) if plausible else arrival
        if t - self._t < self._period / 4:
            return None
        self._stamp, self._t = stamp, t
        return t


class StampClock:
    """Keeps the stamps' own intervals, so that a time can be turned back into a stamp.

    It skips states that come late, such as those that have queued up during a stall.

    Attributes:
        jumps: How often the stamps have jumped against the arrivals.
    """

    def __init__(self, period: float) -> None:
        self._tolerance, self.jumps = _TOLERANCE + period, 0
        self._stamp, self._t, self._late_since = 0, -math.inf, -math.inf

    def time(self, stamp: int, arrival: float) -> float | None:
        """Return the time of a state whose stamp is in nanoseconds; None if it is late."""
        t = self._t + (stamp - self._stamp) / 1e9 * (1 + _STAMP_DRIFT)
        if arrival - t > self._tolerance:
            self._late_since = min(self._late_since, arrival)
            if arrival < self._late_since + _MAX_LATENESS:
                return None
        if abs(arrival - t) > self._tolerance:
            t, self.jumps = arrival, self.jumps + 1
        if (t := min(t, arrival)) <= self._t:
            return None
        self._stamp, self._t, self._late_since = stamp, t, math.inf
        return t
