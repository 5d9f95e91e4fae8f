"""What has lately been heard of a running group. It holds only the newest of each message."""

import math
from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np

from leaderless_consensus.plotting.viewer.playback import plotted_agents
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.arrays import Array

#: The seconds for which each kind of message counts as current. A status comes once a second.
_STATE_LIFE, _ERROR_LIFE, _STATUS_LIFE = 1.0, 0.3, 2.5
#: A joint position of this size is corrupt, or from a run that diverged.
_UNUSABLE = 1e7

_Value = TypeVar("_Value")


class Latest(Generic[_Value]):
    """A value that expires `life` seconds after it was heard."""

    def __init__(self, life: float) -> None:
        self._life, self._expiry = life, -math.inf
        self._value: _Value | None = None

    def hear(self, value: _Value, now: float) -> None:
        """Replace the value."""
        self._value, self._expiry = value, now + self._life

    def at(self, now: float) -> _Value | None:
        """Return the value, or None if it has expired."""
        return self._value if now < self._expiry else None


class LiveGroup:
    """A scenario, and the current values of its topics. All times are steady ones.

    Attributes:
        q: Each arm's joint positions, in the model's order.
        statuses: Each agent's keys on /diagnostics.
        errors: The curves of the error plot in its order, by their topics' full names.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.q = {name: Latest[Array](_STATE_LIFE) for name in scenario.agents}
        self.statuses = {name: Latest[Mapping[str, str]](_STATUS_LIFE) for name in scenario.agents}
        curves = [f"{topics.GROUP}/{topics.GROUP_ERRORS[0]}"]
        curves += [f"{name}/{scenario.plotted_error(name)}" for name in plotted_agents(scenario)]
        self.errors = {f"{scenario.namespace}/{c}": Latest[float](_ERROR_LIFE) for c in curves}
        self._stamps: dict[str, int] = {}

    def hear_joints(
        self, agent: str, stamp: int, names: Sequence[str], position: Array, now: float
    ) -> None:
        """Take the arm's joints by name. A driver that repeats one stamp has nothing new."""
        block, heard = self.scenario.agents[agent], dict(zip(names, position, strict=False))
        joints = block["driver" if "driver" in block else "model"]["joints"]
        q = np.array([heard.get(joint, np.nan) for joint in joints])
        if np.abs(q).max() < _UNUSABLE and not (stamp and stamp == self._stamps.get(agent)):
            self._stamps[agent] = stamp
            self.q[agent].hear(q, now)

    def state(self, agent: str, now: float) -> str:
        """Return an agent's mode and its fault, or that it is not heard."""
        if (status := self.statuses[agent].at(now)) is None:
            return "not heard"
        fault = status.get("fault")
        return status.get("state", "") + (f", fault {fault}" if fault else "")

    def speed_scaling(self, now: float) -> str:
        """Return the lowest speed scaling of the agents that are heard, and the reason for it."""
        statuses = (each.at(now) or {} for each in self.statuses.values())
        if not (heard := [status for status in statuses if "speed_scaling" in status]):
            return "not heard"
        slowest = min(heard, key=lambda status: float(status["speed_scaling"]))
        speed, reason = slowest["speed_scaling"], slowest.get("speed_reason")
        return f"{speed} ({reason})" if reason else speed
