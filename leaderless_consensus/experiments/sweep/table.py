"""The rows of a sweep, and sweep.csv."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from leaderless_consensus.errors import ConsensusError, RunError, writing
from leaderless_consensus.experiments.sweep.folder import TABLE
from leaderless_consensus.experiments.sweep.grid import Grid, value_text
from leaderless_consensus.results.folder import SUMMARY, escape_formula
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.verdict import TOOL_KEYS, VERDICT_KEYS
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.topics import GROUP_ERRORS

#: The status of a run whose scenario does not load, or that `check` refuses.
REFUSED = "refused"
#: The status of a run that has not ended.
INCOMPLETE = "incomplete"
#: The keys of a run's summary that its row has.
_COLUMNS = (
    *("status", "reason", "agreed", "followed"),
    *VERDICT_KEYS[:2],
    *GROUP_ERRORS,
    *TOOL_KEYS,
    "peak_torque",
)


def read_columns(folder: Path) -> Block:
    """Return what a run's row has after its values, from its folder."""
    summary = Results(folder).summary if (folder / SUMMARY).is_file() else {}
    if summary.get("status", INCOMPLETE) == INCOMPLETE:
        raise ConsensusError(f"{folder} has no readable {SUMMARY}; remove it to repeat that run")
    return {**{key: summary.get(key) for key in _COLUMNS}, "folder": folder}


def empty_columns(status: str, reason: str = "") -> Block:
    """Return the same for a run that has no results."""
    return {**dict.fromkeys(_COLUMNS), "status": status, "reason": reason, "folder": None}


def write_table(rows: Sequence[Block], grid: Grid, scratch: Path, folder: Path) -> None:
    """Write sweep.csv in `scratch`, and then move it into the folder."""
    with writing(folder / TABLE, RunError):
        with (scratch / TABLE).open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(escape_formula, rows[0]))
            for row in rows:
                writer.writerow(_cell(value, key in grid) for key, value in row.items())
        (scratch / TABLE).replace(folder / TABLE)


def _cell(value: Any, varied: bool) -> str:
    if value is None and not varied:
        return ""
    if isinstance(value, Path):
        return value.name
    return escape_formula(value) if isinstance(value, str) else value_text(value)
