"""What one agent knows of the speeds that all the others allow."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from leaderless_consensus.control.speed.messages import SpeedStatus
from leaderless_consensus.control.speed.schedule import Schedule

#: A running agent's σ counts as steady within this distance of its target.
_STEADY = 0.02


class Restriction(NamedTuple):
    """A speed that the agent must keep to from `date` on, until a person raises it."""

    speed: float
    date: float
    cause: str


class Peers:
    """The newest status of each other agent.

    Only an agent itself can lift a limit that it has set. If it falls silent or restarts, its limit
    becomes a `Restriction`. So a lost message never speeds the group up.

    Args:
        stop_together: The other arms whose stop must stop this one.
        max_age: The seconds after which a status is too old to be used.

    Attributes:
        statuses: By name, without the agents that have fallen silent.
    """

    def __init__(self, stop_together: Collection[str], max_age: float) -> None:
        self._stop_together, self._max_age = stop_together, max_age
        self.statuses: dict[str, SpeedStatus] = {}
        self._heard_at: dict[str, float] = {}
        self._newest: dict[str, float] = {}
        self._missing = dict.fromkeys(stop_together, Schedule.constant(0.0, -1e9))

    @property
    def schedules(self) -> list[Schedule]:
        """What each agent allows. An arm that stops together allows 0 while it is not heard."""
        return [*(status.allowed for status in self.statuses.values()), *self._missing.values()]

    @property
    def stopped(self) -> list[str]:
        """The arms that stop together and do not follow, or are not heard."""
        following = {name for name, each in self.statuses.items() if each.state == "following"}
        return [name for name in self._stop_together if name not in following]

    @property
    def reason(self) -> str:
        """Why another agent does not allow the full speed; empty if all do."""
        if self._missing:
            return f"waiting for {', '.join(self._missing)} to be heard"
        slowest = min(self.statuses.values(), key=lambda each: each.allowed.final, default=None)
        return slowest.reason if slowest else ""

    def receive(self, status: SpeedStatus, t: float) -> Restriction | None:
        """Take in a status at the time t, unless it is repeated, overtaken or too old."""
        name, stamp = status.agent, status.stamp
        usable = status.state != "absent" and abs(stamp - t) < self._max_age
        if not usable or stamp <= self._newest.get(name, -1e9):
            return None
        last, self.statuses[name] = self.statuses.get(name), status
        self._heard_at[name], self._newest[name] = t, stamp
        self._missing.pop(name, None)
        if last and last.since != status.since:
            return self._restriction(last, t, f"the restart of {name}")
        if last and self._moves_with_us(last) and status.state != "following":
            return Restriction(0.0, max(status.allowed.changes[-1][0], t), f"the stop of {name}")
        return None

    def drop_silent(self, t: float) -> Iterator[Restriction]:
        """Forget the agents that have fallen silent by the time t."""
        for name, status in list(self.statuses.items()):
            watched = name in self._stop_together or status.allowed.final < 1
            if watched and t > self._heard_at[name] + status.timeout:
                del self.statuses[name]
                date = min(status.stamp + status.timeout, t)  # the same for all that heard it
                if name in self._stop_together:
                    self._missing[name] = status.allowed.changed(date, 0.0)
                yield self._restriction(status, date, f"the silence of {name}")

    def excuse_silence(self, seconds: float) -> None:
        """Do not count this time, in which the agent itself did not run."""
        self._heard_at = {name: t + seconds for name, t in self._heard_at.items()}

    def running(self, t: float) -> list[SpeedStatus]:
        """Return the recent statuses of the agents whose observers run."""
        recent = (each for each in self.statuses.values() if each.stamp > t - self._max_age)
        return [status for status in recent if status.state != "joining"]

    def steady_at(self, t: float, speed: float) -> SpeedStatus | None:
        """Return the status of an agent that runs steadily at this speed, if there is one."""
        for status in self.running(t):
            if max(abs(status.scaling - speed), abs(status.target - speed)) < _STEADY:
                return status
        return None

    def _moves_with_us(self, status: SpeedStatus) -> bool:
        return status.agent in self._stop_together and status.state == "following"

    def _restriction(self, last: SpeedStatus, date: float, cause: str) -> Restriction:
        """Return what remains in force of an agent's last status, once that agent is gone."""
        if last.agent in self._stop_together:
            return Restriction(0.0 if self._moves_with_us(last) else 1.0, date, cause)
        since, speed = last.allowed.changes[-1]
        return Restriction(speed, since, cause)
