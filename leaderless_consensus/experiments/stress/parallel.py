"""Run trials on every core."""

from __future__ import annotations

import multiprocessing
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from leaderless_consensus.errors import RunError
from leaderless_consensus.experiments.stress.trial import Trial, run_trial
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.process_pool import ProcessPool

#: `run_trial`, or a function like it that can be pickled.
Run = Callable[..., dict[str, Block]]
#: In a worker, under "done": how far each trial has come, in memory that the parent reads.
_shared: dict[str, Any] = {}


def run_trials(
    trials: Sequence[Trial], progress: Callable[[float], None] | None = None, run: Run = run_trial
) -> list[dict[str, Block]]:
    """Return each trial's findings. `progress` gets the share that is done, once a second.

    No process and no file is left behind, even after an error or Ctrl-C.
    """
    done = multiprocessing.RawArray("d", len(trials))
    with (
        tempfile.TemporaryDirectory(prefix="stress-") as scratch,
        ProcessPool(len(trials), initializer=_attach, initargs=(done,)) as pool,
    ):
        try:
            jobs = [pool.submit(_work, run, *pair, Path(scratch)) for pair in enumerate(trials)]
            pending = set(jobs)
            while pending:
                finished, pending = wait(pending, 1, FIRST_EXCEPTION)
                for job in finished:
                    job.result()
                if progress:
                    progress(sum(done) / len(trials))
            return [job.result() for job in jobs]
        except BrokenProcessPool as error:
            raise RunError("a simulation's process was killed; is the memory full?") from error


def _attach(done: Any) -> None:
    _shared["done"] = done


def _work(run: Run, index: int, trial: Trial, scratch: Path) -> dict[str, Block]:
    def report_progress(recorder: Recorder) -> None:
        _shared["done"][index] = min(recorder.t / trial.scenario.data["duration"], 1)

    found = run(trial, scratch, report_progress)
    _shared["done"][index] = 1
    return found
