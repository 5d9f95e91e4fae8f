"""What a sweep returns, and how its settings rank."""

import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leaderless_consensus.experiments.sweep.grid import SEED, Grid
from leaderless_consensus.utils.block import Block


@dataclass(frozen=True)
class Setting:
    """The `values` of the varied keys apart from the seed, and the `rows` of their runs."""

    values: dict[str, Any]
    rows: list[Block]

    def errors(self, column: str) -> list[float]:
        """Return this error of each run that ended with the status "done"."""
        done = (row for row in self.rows if row["status"] == "done")
        return [row[column] for row in done if row[column] is not None]

    def median(self, column: str) -> float | None:
        """Return the median of those errors, if there are any."""
        return statistics.median(errors) if (errors := self.errors(column)) else None

    @property
    def failed(self) -> int:
        """How many runs did not end with the status "done"."""
        return sum(row["status"] != "done" for row in self.rows)

    @property
    def followed(self) -> bool:
        """Whether in every run the group agreed, and its arms followed."""
        return all(row["agreed"] and row["followed"] for row in self.rows)


@dataclass(frozen=True)
class SweepResults:
    """The outcome of a sweep.

    Attributes:
        name: The scenario's name.
        folder: The sweep's folder.
        grid: The values of each varied key.
        rows: A dictionary for each run, with the columns of sweep.csv.
        kept: How many runs an earlier call had finished.
        notes: A sentence for each varied key that changes nothing.
        unit: The unit of a joint's position.
    """

    name: str
    folder: Path
    grid: Grid
    rows: list[Block]
    kept: int
    notes: list[str]
    unit: str

    @property
    def keys(self) -> list[str]:
        """The varied keys that make a setting. The seed is one only if nothing else is varied."""
        return [key for key in self.grid if key != SEED] or [SEED]

    @property
    def settings(self) -> list[Setting]:
        """The runs, grouped by all but their seed."""
        found: dict[str, Setting] = {}
        for row in self.rows:
            values = {key: row[key] for key in self.keys}
            found.setdefault(repr(values), Setting(values, [])).rows.append(row)
        return list(found.values())

    @property
    def best(self) -> Setting | None:
        """The setting with no failed run and the lowest median tracking error.

        Settings in which the group agreed and followed come before all others.
        """
        whole = (s for s in self.settings if len(s.errors("tracking_error")) == len(s.rows))
        return min(whole, key=lambda s: (not s.followed, s.median("tracking_error")), default=None)
