"""Simulate a scenario into a results folder."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from leaderless_consensus.errors import RunError
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.results.results import Results
from leaderless_consensus.scenario.scenario import Scenario


def simulate(
    scenario: Scenario,
    out: str | Path | None = None,
    *,
    continuous: bool = False,
    progress: Callable[[Recorder], None] | None = None,
) -> Results:
    """Run a scenario in this process, with no ROS.

    A run that diverges or is interrupted keeps its trace, and its summary's `status` says so.

    Args:
        scenario: From `load_scenario`.
        out: A new or empty folder. The default is a new one under `results/`.
        continuous: Integrate the paper's differential equations, with no sampling.
        progress: Called after each row of the trace.
    """
    run: Callable[[Scenario, Recorder], None]
    if continuous:
        from leaderless_consensus.simulation.continuous import run_continuous as run
    else:
        from leaderless_consensus.simulation.sampled import run_sampled as run
    folder = create_folder(scenario, out)
    recorder = Recorder(scenario, folder, progress)
    try:
        with np.errstate(all="ignore"):
            run(scenario, recorder)
    except RunError as error:
        recorder.close(error.status, str(error))
    except KeyboardInterrupt:
        recorder.close("interrupted")
    else:
        recorder.close("done")
    return Results(folder)
