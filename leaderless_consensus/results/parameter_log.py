"""Write and read parameters.csv, which holds each agent's estimate Θ̂ over time.

A line is `t,agent,parameters`, with spaces between the parameters. The file cannot have a column
for each, since their number is known only once an agent has been heard.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.ticker import tick_index

_HEADER = "t,agent,parameters"
#: For this many seconds, in which most is learned, Θ̂ is written with every row of the trace.
_FULL_RATE_TIME = 60.0
#: From then on, an agent gets at most this many lines a second.
_LATER_RATE = 5.0


class ParameterWriter:
    """Writes the file as a run goes, so that a crash loses none of it."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("x", encoding="utf-8", buffering=1)
        self._file.write(_HEADER + "\n")
        self._written: dict[str, int] = {}

    def add(self, t: float, estimates: Mapping[str, Array]) -> None:
        """Take the Θ̂ of the agents that were heard in the trace's row at `t`."""
        lines, stamp, tick = [], repr(t), tick_index(t, _LATER_RATE)
        for name, theta in estimates.items():
            if len(theta) and (t < _FULL_RATE_TIME or self._written.get(name) != tick):
                self._written[name] = tick
                numbers = " %.6g" * len(theta) % tuple(theta.tolist())
                lines.append(f"{stamp},{name},{numbers[1:]}\n")
        self._file.write("".join(lines))

    def close(self) -> None:
        """End the file."""
        self._file.close()


class ParameterReader:
    """Reads the file for the times `t` of a trace, and keeps only the lines that those need."""

    def __init__(self, path: Path, t: Array) -> None:
        self._path, self._t = path, t
        #: For each agent, by row of the trace: the last line up to it, as (number, t, parameters).
        self._lines: dict[str, dict[int, tuple[int, float, str]]] = {}
        times = t.tolist()
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(file, start=1):
                # A last line with no end was cut by a crash, perhaps in the middle of a number.
                if not line.endswith("\n") or line.strip() in ("", _HEADER):
                    continue
                try:
                    stamp, name, text = line.split(",")
                    row = bisect_left(times, time := float(stamp))
                except ValueError as error:
                    raise self._malformed(number) from error
                if row < len(times):
                    self._lines.setdefault(name, {})[row] = number, time, text

    def series(self, agent: str) -> Array:
        """Return Θ̂, (rows, p). A line lasts until the next is due, and other rows are NaN."""
        lines = self._lines.get(agent, {})
        estimates = {row: self._numbers(number, text) for row, (number, _, text) in lines.items()}
        # An agent that restarts with another model has another p. The last one counts.
        size = len(estimates[max(estimates)]) if estimates else 0
        series, until = np.full((len(self._t), size), np.nan), len(self._t)
        ticks = [tick_index(t, _LATER_RATE) for t in self._t.tolist()]
        for row in sorted(estimates, reverse=True):
            if len(estimates[row]) == size:
                due = bisect_left(ticks, tick_index(lines[row][1], _LATER_RATE) + 1)
                series[row : min(due, until)] = estimates[row]
            until = row
        return series

    def _numbers(self, number: int, text: str) -> Array:
        try:
            return np.array(text.split(), dtype=float)
        except ValueError as error:
            raise self._malformed(number) from error

    def _malformed(self, number: int) -> ConsensusError:
        return ConsensusError(f"{self._path}:{number}: expected a time, an agent and numbers")
