"""One simulation of a stress test, summarised in a few figures for each arm."""

import math
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leaderless_consensus.errors import DivergenceError
from leaderless_consensus.experiments.stress.arm_scale import ArmScale
from leaderless_consensus.results.folder import EventRow, create_folder
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.tracking_errors import WINDOW
from leaderless_consensus.results.verdict import TOOL_KEYS
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.plants.plant import Plant
from leaderless_consensus.simulation.sampled import run_sampled
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block


class Trial(NamedTuple):
    """A scenario, and the scales of the arms under test, by name.

    Any other arms are braked. Their agents only take part in the consensus.
    """

    scenario: Scenario
    scales: Mapping[str, ArmScale]


class _TorqueActivity:
    """The root mean square of each command's rate of change, from the time `start` on."""

    def __init__(self, size: int, start: float, rate: float) -> None:
        self._start, self._rate = start, rate
        self._last, self._squares, self._count = np.zeros(size), np.zeros(size), 0

    def add(self, t: float, tau: Array) -> None:
        if t > self._start:
            self._squares += (tau - self._last) ** 2
            self._count += 1
        self._last = tau

    def rms(self) -> Array:
        return self._rate * np.sqrt(self._squares / self._count)


@np.errstate(all="ignore")
def run_trial(
    trial: Trial, scratch: Path | None = None, progress: Callable[[Recorder], None] | None = None
) -> dict[str, Block]:
    """Return each tested arm's findings, as docs/guides/stress.md lists them. No file is left."""
    scenario, scales = trial
    plant = Plant(scenario)
    plant.braked.update(set(scenario.agents) - set(scales))
    activity = _TorqueActivity(
        plant.size, max(scenario.data["duration"] - WINDOW, 0), scenario.rate
    )
    with tempfile.TemporaryDirectory(dir=scratch) as temporary:
        folder = create_folder(scenario, temporary)
        recorder, diverged = Recorder(scenario, folder, progress), None
        try:
            run_sampled(scenario, recorder, plant, activity.add)
        except DivergenceError:
            diverged = plant.diverged_arm(plant.state[1])
            recorder.add_event(
                EventRow(recorder.t, diverged, "fault", "diverged: the arm ran away")
            )
        recorder.close("done")
        results = Results(folder)
        summary, events = results.summary, results.events
    found = {}
    for name, scale in scales.items():
        arm = summary["agents"][name]
        own_events = [event for event in events if event.agent == name]
        faults = [_fault(event) for event in own_events if event.kind == "fault"]
        relative = float((activity.rms()[plant.slices[name]] / scale.limit).max())
        has_activity = math.isfinite(relative) and not (diverged or scale.servo)
        found[name] = {
            "tracking_error": None if diverged else arm["tracking_error"],
            "worst_tracking_error": None if diverged else arm["worst_tracking_error"],
            **{key: None if diverged else arm[key] for key in TOOL_KEYS if key in arm},
            "followed": arm["followed"] and not diverged,
            "torque_activity": relative if has_activity else None,
            "backed_off": [event.t for event in own_events if event.kind == "oscillation"],
            "fault": faults[0] if faults else None,
        }
    return found


def _fault(event: EventRow) -> Block:
    kind, _, detail = event.detail.partition(": ")
    return {"t": event.t, "kind": kind, "detail": detail}
