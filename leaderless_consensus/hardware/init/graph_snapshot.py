"""A snapshot of the running drivers' part of the ROS graph, as plain data with absolute names."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from leaderless_consensus.hardware.init.loaded_controller import LoadedController

#: JointState topics with these words in their names do not carry measured positions.
_NOT_MEASURED = re.compile("command|cmd|desired|external|target|reference|goal")
#: Stamps within this many seconds of their arrival are on the host's clock.
_SAME_CLOCK = 1.0


class StampedPositions(NamedTuple):
    """One joint state, with its arrival on the host's wall clock and its stamp, in seconds."""

    arrival: float
    stamp: float
    positions: dict[str, float]


@dataclass
class GraphSnapshot:
    """The ROS graph, as far as it concerns arms.

    Attributes:
        descriptions: The URDF on each robot_description topic.
        states: The messages that arrived on each topic of joint states.
        controllers: The forward controllers and the trajectory controllers.
        managers: Each controller manager's `update_rate`, or None if it did not answer.
        command_interfaces: Those of each manager's hardware, such as "elbow/effort".
        command_topics: The `command_type` of each topic whose subscriber might take commands.
        services: The name of each service.
        simulated_time: Whether something publishes /clock.
        root: The namespace that was searched, which becomes the group's.
    """

    descriptions: dict[str, str] = field(default_factory=dict)
    states: dict[str, list[StampedPositions]] = field(default_factory=dict)
    controllers: list[LoadedController] = field(default_factory=list)
    managers: dict[str, float | None] = field(default_factory=dict)
    command_interfaces: dict[str, list[str]] = field(default_factory=dict)
    command_topics: dict[str, str] = field(default_factory=dict)
    services: list[str] = field(default_factory=list)
    simulated_time: bool = False
    root: str = ""


def namespace(name: str) -> str:
    """Return the namespace of a topic or node; that of the root is empty."""
    return name.rpartition("/")[0]


def is_measured(topic: str) -> bool:
    """Tell whether a JointState topic may hold measured positions, by its last two names."""
    return not _NOT_MEASURED.search("/".join(topic.split("/")[-2:]))


class StateTiming:
    """The rate and the clock of two or more states.

    Attributes:
        advancing: Whether each stamp is later than the one before.
        on_host: Whether the stamps tell the host's time.
        own_time: Whether the stamps are a simulator's time. A robot's own clock is not: it keeps
            pace with the host's, whatever it reads.
        measured: States per second, of the simulator's time if it has its own.
    """

    def __init__(self, states: Sequence[StampedPositions], *, simulator: bool) -> None:
        arrivals, stamps = np.array([state[:2] for state in states]).T
        steps, waited = np.diff(stamps), max(float(np.ptp(arrivals)), 1e-9)
        self.advancing = bool((steps > 0).all())
        self.on_host = bool(abs(np.median(arrivals - stamps)) < _SAME_CLOCK)
        paced = abs(steps.sum() / waited - 1) < 0.25
        self.own_time = self.advancing and not self.on_host and (simulator or not paced)
        self.measured = len(steps) / (float(steps.sum()) if self.advancing else waited)
        # A subscriber on a busy computer loses states, which lowers the mean but not the median.
        self._median_rate = 1 / float(np.median(steps)) if self.advancing else self.measured

    def rate(self, nominal: Iterable[float | None] = ()) -> float:
        """Return the first nominal rate within 10% of the states', or else theirs to two digits."""
        for rate in filter(None, nominal):
            if min(abs(self.measured / rate - 1), abs(self._median_rate / rate - 1)) < 0.1:
                return rate
        return 125 if abs(self.measured - 125) < 3 else float(f"{self.measured:.2g}")
