"""One run of a sweep, as a worker does it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from leaderless_consensus.errors import CANNOT_WRITE, ConsensusError, RunError, writing
from leaderless_consensus.experiments.sweep.table import REFUSED, empty_columns, read_columns
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.warnings import LOG
from leaderless_consensus.simulation.simulate import simulate
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.user_code import describe_exception


def simulate_run(
    scenario: Scenario, scratch: Path, folder: Path, force: bool
) -> tuple[Block, list[str]]:
    """Simulate, and return the run's columns and its warnings.

    The results are written inside `scratch`, and then moved to `folder` in one step. So a run's
    folder is whole if it exists. A failed write raises an error, because it says nothing about
    the run's settings.
    """
    if not scratch.is_dir():
        raise RunError(f"a worker cannot see {folder.parent}; every worker needs that folder")
    results = None
    with _held_warnings() as warnings:
        try:
            results = simulate(scenario, scratch / folder.name, force=force)
            status, reason = results.summary["status"], results.summary["reason"]
        except ConsensusError as error:
            status, reason = error.status if isinstance(error, RunError) else REFUSED, str(error)
        except (Exception, SystemExit) as error:
            status, reason = RunError.status, describe_exception(error)
    if status == "interrupted":
        raise KeyboardInterrupt
    if reason.startswith(CANNOT_WRITE):
        raise RunError(reason)
    if not results:
        return empty_columns(status, reason), warnings
    with writing(folder, RunError):
        if not folder.exists():  # a worker of an earlier, killed sweep may have delivered it
            results.folder.rename(folder)
    return read_columns(folder), warnings


@contextmanager
def _held_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings, which every run would otherwise print again."""
    held, thread = [], threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if own := threading.get_ident() == thread:
            held.append(record.getMessage())
        return not own

    LOG.addFilter(passes)
    try:
        yield held
    finally:
        LOG.removeFilter(passes)
