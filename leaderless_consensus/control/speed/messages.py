"""The two messages about speed: an operator's command, and each agent's status. Both are JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from leaderless_consensus.control.speed.schedule import Schedule

#: What `json.loads` and the checks below raise on a malformed message.
_MALFORMED = ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError


class SpeedCommand(NamedTuple):
    """An operator's command. Every agent answers it with its status.

    Attributes:
        speed: The speed scaling to set, from 0 to 1. None only asks for the statuses.
        tokens: The `token` in each agent's last status, by name. Without its own token, an agent
            obeys only a command that slows it. So a late or repeated command never speeds it up.
    """

    speed: float | None
    tokens: Mapping[str, str]

    def to_json(self) -> str:
        """Return the text that goes on the topic."""
        return json.dumps(self._asdict())

    @classmethod
    def from_json(cls, text: str) -> SpeedCommand | None:
        """Invert `to_json`, in which both keys are optional. Return None if it is malformed."""
        try:
            fields = json.loads(text)
            speed = fields.get("speed")
            return cls(None if speed is None else _speed(speed), dict(fields.get("tokens", {})))
        except _MALFORMED:
            return None


class SpeedStatus(NamedTuple):
    """What an agent tells the whole group. Times are in seconds.

    Attributes:
        agent: The sender's name.
        stamp: When it was sent.
        since: When the sender's process took its first step. A new value means a restart.
        timeout: After how long without a further status the sender counts as silent.
        allowed: The speeds that the sender allows. The group runs at the lowest of all agents'.
        state: `absent` for an agent that a scenario's event has stopped, and `joining` until its
            observer runs. Then `following` or `inactive`, as its arm is.
        reason: Why the sender does not allow the full speed; empty if it does.
        setting: The speed that `resume` goes back to.
        commanded: That speed, or 0 in a pause. The sender's arm or driver may allow less.
        token: What a command must quote to speed the sender up. Each slowing down changes it.
        scaling: The sender's σ at the stamp.
        target: Its σ after the ramps that it has planned.
        group_time: The group's time τ at the stamp.
        age: The time since the group started, from which a scenario's events count.
        group_size: The number of agents in the group.
        stopped: The arms that stop together and do not follow, as far as the sender knows.
    """

    agent: str
    stamp: float
    since: float
    timeout: float
    allowed: Schedule
    state: str
    reason: str
    setting: float
    commanded: float
    token: str
    scaling: float
    target: float
    group_time: float
    age: float
    group_size: int
    stopped: tuple[str, ...]

    def shifted(self, seconds: float) -> SpeedStatus:
        """Return the status on a clock that reads this much more."""
        times = {"stamp": self.stamp + seconds, "since": self.since + seconds}
        return self._replace(allowed=self.allowed.shifted(seconds), **times)  # type: ignore[arg-type]

    def to_json(self) -> str:
        """Return the text that goes on the topic."""
        return json.dumps(self._asdict() | {"allowed": self.allowed.changes})

    @classmethod
    def from_json(cls, text: str) -> SpeedStatus | None:
        """Invert `to_json`. Return None if the text is malformed."""
        try:
            fields = json.loads(text)
            changes = sorted((_finite(date), _speed(speed)) for date, speed in fields["allowed"])
            read = {key: reader(fields[key]) for key, reader in _READERS.items()}
            return cls(allowed=Schedule((changes[0], *changes[1:])), **read)
        except (*_MALFORMED, IndexError):
            return None


def _finite(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def _speed(value: Any) -> float:
    if not 0 <= _finite(value) <= 1:
        raise ValueError(value)
    return float(value)


_READERS: dict[str, Any] = {
    **dict.fromkeys(("agent", "state", "reason", "token"), str),
    **dict.fromkeys(("stamp", "since", "timeout", "scaling", "group_time", "age"), _finite),
    **dict.fromkeys(("setting", "commanded", "target"), _speed),
    "group_size": int,
    "stopped": lambda names: tuple(map(str, names)),
}
