"""Simulate a scenario with every combination of the values of some keys."""

import hashlib
import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.experiments.sweep.executor_jobs import submitted
from leaderless_consensus.experiments.sweep.folder import claim_folder
from leaderless_consensus.experiments.sweep.grid import checked_grid, combinations
from leaderless_consensus.experiments.sweep.outcome import idle_key_notes
from leaderless_consensus.experiments.sweep.results import SweepResults
from leaderless_consensus.experiments.sweep.run import simulate_run
from leaderless_consensus.experiments.sweep.scenario_variant import Variant, load_variant
from leaderless_consensus.experiments.sweep.table import (
    INCOMPLETE,
    REFUSED,
    empty_columns,
    read_columns,
    write_table,
)
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.scenario.load import find_scenario
from leaderless_consensus.scenario.warnings import LOG
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.process_pool import ProcessPool

#: Loading the scenarios shows its progress only once it has taken this many seconds.
_QUIET_LOADING = 3.0


def sweep(
    scenario: str | Path,
    vary: Mapping[str, Iterable[Any]],
    out: str | Path | None = None,
    *,
    overrides: Iterable[str] = (),
    force: bool = False,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> SweepResults:
    """Simulate every combination of some keys' values, and record the runs in one folder.

    A run that is refused, faults or diverges raises nothing. Its row gives the `status` and the
    `reason`. After an interruption, the same call keeps the finished runs and does the rest.

    Args:
        scenario: The path of a YAML file, or the name of a shipped scenario. Every arm must be
            simulated.
        vary: The values of each dotted key, as in `{"defaults.control.K": [20, 40], "seed":
            range(4)}`. A value is plain data or an array, and None removes the key.
        out: A new or empty folder, or that of the same sweep. The default is one under
            `results/`, which is the same whenever the sweep is.
        overrides: Changes for every run, as for `load_scenario`.
        force: Run even the scenarios that `check` refuses.
        executor: Any `concurrent.futures.Executor`, which is left open. Its workers must see
            the scenario's files and `out` under the same paths. The default starts a process for
            each core, so a script must call this under `if __name__ == "__main__":`.
        progress: Called with a line of text whenever a run ends. It may be `print`.

    Returns:
        An object with the sweep's `folder`, and its `rows`. Those are a dictionary for each run,
            with the columns of sweep.csv. A row's `folder` is a path that `Results` opens.

    Raises:
        ConsensusError: If a key is unknown or has no values, no combination loads, an arm has a
            driver, `out` holds anything else or cannot be written, or a worker is lost.
    """
    overrides, path = list(overrides), find_scenario(scenario)
    grid, show = checked_grid(vary, overrides), progress or (lambda line: None)
    runs = combinations(grid)
    # A shipped scenario goes by its name, since a worker may have installed it elsewhere.
    source = str(path.absolute() if path == Path(scenario).expanduser() else scenario)
    with ExitStack() as own_pool:
        workers = own_pool.enter_context(ProcessPool(len(runs))) if executor is None else executor
        variants = _load_all(workers, source, overrides, runs, show)
        identity = {
            "vary": [[key, values] for key, values in grid.items()],
            "force": force,
            "checksum": _checksum([variant.checksum for variant in variants]),
        }
        default = f"results/{path.stem}-sweep-{_checksum(identity)[:8]}"
        folder = Path(default if out is None else out).expanduser()
        manifest = {"format": 1, "scenario": str(scenario), "set": overrides, **identity}
        # The pool ends before the folder is cleaned up and unlocked.
        with claim_folder(folder, manifest) as scratch, own_pool.pop_all():
            for note in (notes := list(idle_key_notes(grid, variants))):
                LOG.warning("warning: %s", note)
            rows, jobs = [], {}
            for index, (values, variant) in enumerate(zip(runs, variants, strict=True)):
                place = folder.absolute() / f"run{index + 1:0{len(str(len(runs)))}}"
                rows.append({**values, **_first_columns(variant, place)})
                if rows[index]["status"] == INCOMPLETE:
                    jobs[index] = (variant.scenario, scratch.absolute(), place, force)
            kept = sum(row["folder"] is not None for row in rows)
            try:
                _simulate_all(workers, jobs, rows, show)
            finally:
                write_table(rows, grid, scratch, folder)
    agents = [agent for v in variants if v.scenario for agent in v.scenario.agents.values()]
    return SweepResults(path.stem, folder, grid, rows, kept, notes, joint_units(agents).position)


def _load_all(
    executor: Executor,
    source: str,
    overrides: Sequence[str],
    runs: Sequence[Block],
    show: Callable[[str], None],
) -> list[Variant]:
    """Load each run's scenario. If none loads, the mistake is not in one value, and is raised."""
    loaded: dict[int, Variant] = {}
    jobs = {index: (source, overrides, values) for index, values in enumerate(runs)}
    due = time.monotonic() + _QUIET_LOADING
    with submitted(executor, load_variant, jobs) as results:
        for index, variant in results:
            loaded[index] = variant
            if time.monotonic() > due:
                show(f"Loaded {len(loaded)} of {len(runs)} scenarios")
                due = time.monotonic() + 1
    if not any(variant.scenario for variant in loaded.values()):
        raise ScenarioError(loaded[0].problem)
    return [loaded[index] for index in jobs]


def _checksum(data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def _first_columns(variant: Variant, folder: Path) -> Block:
    if not variant.scenario:
        return empty_columns(REFUSED, variant.problem)
    return read_columns(folder) if folder.exists() else empty_columns(INCOMPLETE)


def _simulate_all(
    executor: Executor,
    jobs: Mapping[int, tuple[Any, ...]],
    rows: Sequence[Block],
    show: Callable[[str], None],
) -> None:
    """Fill in the row of each job as it ends, and log each warning once."""
    warned, before = set(), len(rows) - len(jobs)
    show(f"Finished {before} of {len(rows)} runs")
    with submitted(executor, simulate_run, jobs) as results:
        for count, (index, (columns, warnings)) in enumerate(results, start=before + 1):
            rows[index].update(columns)
            for warning in warnings:
                if warning not in warned:
                    warned.add(warning)
                    LOG.warning("%s", warning)
            show(f"Finished {count} of {len(rows)} runs")
