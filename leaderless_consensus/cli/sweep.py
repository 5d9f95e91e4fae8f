"""`sweep`: every combination of some settings, as a table and a page."""

import math
import signal
import sys
from argparse import Namespace

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.experiments.sweep.folder import TABLE
from leaderless_consensus.experiments.sweep.grid import parse_grid
from leaderless_consensus.experiments.sweep.outcome import outcome_lines
from leaderless_consensus.experiments.sweep.results import SweepResults
from leaderless_consensus.experiments.sweep.sweep import sweep
from leaderless_consensus.utils.text import counted


def execute(arguments: Namespace) -> None:
    """Run the sweep, print its outcome, and draw its page."""
    if arguments.duration == math.inf:
        raise ConsensusError("--duration: the runs of a sweep need an end")
    duration = [] if arguments.duration is None else [f"duration={arguments.duration!r}"]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        results = sweep(
            arguments.scenario,
            parse_grid(arguments.vary),
            arguments.out,
            overrides=[*arguments.overrides, *duration],
            force=arguments.force,
            progress=_show_progress,
        )
    except KeyboardInterrupt:
        print("Interrupted. Repeat the command to go on from the finished runs.", file=sys.stderr)
        raise
    finally:
        if sys.stderr.isatty():
            print(end="\033[K", file=sys.stderr, flush=True)
    lines = [*outcome_lines(results)]
    if results.kept:
        lines.append(f"Kept from before: {counted(results.kept, 'run')}.")
    print(*lines, f"Table: {results.folder / TABLE}", _try_page(results), sep="\n")
    if all(row["status"] != "done" for row in results.rows):
        raise RunError("every run failed or was refused")


def _show_progress(line: str) -> None:
    print(line, end="\033[K\r" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)


def _try_page(results: SweepResults) -> str:
    """Write the page, and return a line on where it is, or on why it could not be drawn."""
    try:
        # Even importing Matplotlib can fail, as with a wrong MPLBACKEND.
        from leaderless_consensus.plotting.sweep_page import write_sweep_page

        return f"Page: {write_sweep_page(results)}"
    except Exception as error:
        return f"warning: the page could not be drawn: {type(error).__name__}: {error}"
