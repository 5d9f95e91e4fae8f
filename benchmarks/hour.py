"""A simulated hour of the composite law at 200 Hz, with velocity noise 2e-3, in motion and at rest.

Each line covers ten minutes, the first from 30 s on. The change in Θ̂ is the largest since 30 s.
"""

import itertools

import numpy as np

from benchmarks.cases import position_error, side_by_side
from benchmarks.tools import memory, simulated, table
from leaderless_consensus import load_scenario
from leaderless_consensus.results.recorder import Recorder

SETTINGS = [
    "duration=3600",
    "trace_rate=4",
    "defaults.plant.noise={position: 1e-5, velocity: 2e-3}",
]
STILL = ["defaults.plant.disturbance=null"]


def main() -> None:
    """Print the table."""
    moving = load_scenario("five_arms_composite", SETTINGS)
    resting = load_scenario("constant_consensus", SETTINGS + STILL)
    marks = []

    def mark(recorder: Recorder) -> None:
        if recorder.t == 30 or (recorder.t and recorder.t % 600 == 0):
            estimates = [agent["parameters"] for agent in recorder.agent_summaries().values()]
            marks.append((recorder.t, memory(), np.array(estimates)))

    with simulated(side_by_side([moving, resting]), force=True, progress=mark) as run:
        errors = [position_error(run, part) for part in (0, 1)]
        torque = np.abs([run.series(name, "tau") for name in run.scenario.agents]).max(2)
        rows = []
        for (start, *_), (end, used, estimates) in itertools.pairwise(marks):
            span, change = (run.t > start) & (run.t <= end), np.abs(estimates - marks[0][2])
            row = [f"{end / 60:.0f}"]
            for error, arms in zip(errors, (slice(5), slice(5, None)), strict=True):
                peak = torque[arms, span].max()
                row += [f"{error[span].max():.1e}", f"{peak:.1f}", f"{change[arms].max():.1e}"]
            rows.append([*row, f"{used:.1f}"])
    each = ["error (rad)", "torque (N·m)", "change in Θ̂"]
    columns = [f"{state}: {column}" for state in ("moving", "at rest") for column in each]
    table(["minute", *columns, "memory (MB)"], rows)
