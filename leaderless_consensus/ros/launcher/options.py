"""How to run a scenario over ROS, as the flags of `run` or the launch arguments say."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from leaderless_consensus.errors import ConsensusError

CLOCKS = ("lockstep", "realtime")


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The settings of a run that are not in its scenario.

    Attributes:
        clock: One of `CLOCKS`, or None for the one that suits the scenario.
        speed: Simulated seconds in a second; 0 is as fast as lockstep can go.
        duration: Seconds, or inf for until Ctrl-C. None is the scenario's, or inf with a driver.
        out: The results folder; None makes a new one.
        force: Simulate even what `check` refuses.
        paused: Start with the speed scaling at 0.
        agents: The agents to start on this host; empty for all.
        viewers: The roles that watch the run: rqt, window, bag, rviz.
        pack: Simulated agents in each process; 0 is as few as localhost discovery allows.
        timeout: Seconds to wait for a node that does not answer.
        namespace: The group's ROS namespace.
    """

    clock: str | None = None
    speed: float = 1.0
    duration: float | None = None
    out: str | None = None
    force: bool = False
    paused: bool = False
    pack: int = 0
    viewers: Sequence[str] = ()
    agents: tuple[str, ...] = ()
    timeout: float = 30.0
    namespace: str = ""

    def __post_init__(self) -> None:
        if self.clock not in (None, *CLOCKS):
            raise ConsensusError(f"clock: expected lockstep or realtime, got '{self.clock}'")
        if not 0 <= self.speed < math.inf:
            raise ConsensusError(f"speed: expected a number from 0 up, got {self.speed}")
        if self.speed == 0 and self.clock == "realtime":
            raise ConsensusError("speed: 0, as fast as possible, needs the lockstep clock")
        if self.pack < 0:
            raise ConsensusError(f"pack: expected a whole number from 1 up, got {self.pack}")
        if not 0 < self.timeout < math.inf:
            raise ConsensusError(f"timeout: expected a number above 0, got {self.timeout}")


def agent_names(text: str) -> tuple[str, ...]:
    """Split names at the commas. An empty name stays, to be refused like any unknown one."""
    return tuple(name.strip() for name in text.split(","))
