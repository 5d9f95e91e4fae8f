"""The files of a results folder: creating it, its saved scenario, and its events.csv."""

import csv
import itertools
import re
import time
from pathlib import Path
from typing import NamedTuple

from leaderless_consensus.errors import ConsensusError, writing
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.yaml_document import YamlDocument
from leaderless_consensus.utils.text import read_text
from leaderless_consensus.utils.topics import full_name

SCENARIO, TRACE, SUMMARY, FIGURES = "scenario.yaml", "trace.csv", "summary.json", "figures.png"
EVENTS, PARAMETERS = "events.csv", "parameters.csv"
#: Why figures.png is missing, if it could not be drawn.
FIGURES_ERROR = "figures-error.txt"
#: A spreadsheet runs such a cell as a formula, unless an apostrophe is put before it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def create_folder(scenario: Scenario, out: str | Path | None) -> Path:
    """Make the folder `out`, or a new one under `results/`, and save the scenario in it."""
    with writing(out or "results"):
        name = full_name(scenario.namespace, scenario.name).replace("/", "-")
        folder = _timestamped_folder(name) if out is None else Path(out).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise ConsensusError(f"{folder} is not empty; choose another folder, or remove it")
    path = folder / SCENARIO
    with writing(path), path.open("x", encoding="utf-8") as file:  # two may start at once
        file.write(scenario.to_yaml())
    return folder


def saved_scenario(folder: Path) -> Scenario:
    """Return a folder's scenario. It is already resolved, so no model is needed to read it."""
    path = folder / SCENARIO
    return Scenario(folder.resolve().name, YamlDocument(read_text(path), str(path)).data)


def _timestamped_folder(name: str) -> Path:
    stem = f"results/{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for count in itertools.count(1):
        folder = Path(stem if count == 1 else f"{stem}-{count}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder


class EventRow(NamedTuple):
    """One line of events.csv: a fault or another event, in the time of the trace."""

    t: float
    agent: str
    kind: str
    detail: str


def append_event(folder: Path, event: EventRow) -> None:
    """Add a line to events.csv, after the header if it is the first."""
    row = [event.t, *map(escape_formula, event[1:])]
    with (folder / EVENTS).open("a", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows([row] if file.tell() else [EventRow._fields, row])


def read_events(folder: Path) -> list[EventRow]:
    """Return the whole lines of events.csv, in order of time. A run with no events has no file."""
    if not (folder / EVENTS).is_file():
        return []
    with (folder / EVENTS).open(encoding="utf-8", errors="replace", newline="") as file:
        rows = [row for row in csv.reader(file) if len(row) == len(EventRow._fields)]
    return sorted(EventRow(float(t), *map(_unescaped, rest)) for t, *rest in rows[1:])


def escape_formula(text: str) -> str:
    """Return a CSV cell that a spreadsheet shows as this text, and does not run."""
    return "'" + text if _FORMULA.match(text) else text


def _unescaped(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
