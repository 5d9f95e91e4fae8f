"""Systems of unknown size, and fast disturbances, with no estimate and no K.

One two-link arm swings by 0.3 rad at 0.5 rad/s, at 200 Hz. Each error is the largest distance of a
joint from the motion in the last 5 s of 25, in rad. TABLES chooses a part: sizes or frequencies.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from benchmarks.rough import chosen
from benchmarks.tools import simulated, table
from leaderless_consensus import load_scenario
from leaderless_consensus.utils.block import Block

CASE = Path(__file__).parents[1] / "test/data/cases/heavy-unknown/case.yaml"
#: Θ at size 1. The second arm's shoulder has a hundred times the inertia of its elbow.
USUAL, UNEVEN = np.array([[0.9, 1.2, 0.2, 0.6, 0.3], [2, 0.02, 0.05, 1, 0.02]])
SIZES = (0.02, 0.2, 1, 5, 100, 1000)
NOISE, DELAY = "defaults.plant.noise.velocity=0.002", "defaults.plant.delay_steps=1"
#: The rate in Hz and the disturbance's frequency in rad/s.
DISTURBANCES = ((200, 15), (200, 30), (200, 60), (500, 60), (500, 120))


def summary(theta: np.ndarray, *overrides: str) -> Block:
    """Return the summary of one arm's run."""
    alone = "agents.b=null", "edges=[]", f"defaults.plant.parameters={theta.tolist()}"
    with simulated(load_scenario(CASE, [*alone, "duration=25", *overrides])) as results:
        return results.summary


def error(run: Block) -> str:
    """Return a run's error, or how it failed."""
    return f"{run['tracking_error']:.0e}" if run["status"] == "done" else run["status"]


def size_table() -> None:
    """Print the errors of each size, with the paper's K for comparison."""
    columns = {
        "the paper's K": (USUAL, "defaults.control.K=40"),
        "default": (USUAL,),
        "uneven joints": (UNEVEN,),
        "velocity noise": (USUAL, NOISE),
        "a step of delay": (USUAL, DELAY),
        "gradient law": (USUAL, "defaults.control.adaptation=gradient"),
    }
    rows = (
        [f"{size:g}", *(error(summary(size * theta, *keys)) for theta, *keys in columns.values())]
        for size in SIZES
    )
    table(["size", *columns], rows)


def frequency_table() -> None:
    """Print the errors under a sinusoid of 5 N·m on each joint."""

    def row(rate: float, frequency: float) -> list[object]:
        joint = {"bias": 1, "sinusoids": [{"amplitude": 5, "omega": frequency}]}
        keys = f"rate={rate}", f"defaults.plant.disturbance={[joint] * 2}"
        told = *keys, f"defaults.internal_model.max_frequency={frequency}"
        runs = [summary(USUAL, *each) for each in (keys, told, (*told, NOISE, DELAY))]
        found = runs[1]["agents"]["a"]["frequencies"][0][0]
        return [rate, frequency, *map(error, runs), f"{found:.1f}" if found else "none"]

    header = ["rate", "frequency", "default", "max_frequency", "with noise and delay", "found"]
    table(header, (row(*case) for case in DISTURBANCES))


def main() -> None:
    """Print the tables."""
    parts = {"sizes": size_table, "frequencies": frequency_table}
    for name in chosen("TABLES", parts):
        parts[name]()
        print()
