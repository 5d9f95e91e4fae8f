"""Load, check and simulate 10 s of a sparse group, in a new process. Memory is the peak."""

import sys
from functools import partial

import numpy as np

from benchmarks.cases import fleet, write_scenario
from benchmarks.tools import interleaved, memory, scratch, script, seconds, table
from leaderless_consensus import load_scenario, simulate


def trial(size: int) -> np.ndarray:
    """Return the seconds, the MB, and the final position error."""
    with script("scale", size) as process:
        return np.array(process.stdout.readline().split(), dtype=float)


def main() -> None:
    """Print the table."""
    found = interleaved({str(size): partial(trial, size) for size in (100, 1000)})
    rows = [
        [size, f"{t:.1f}", f"{mb:.0f}", f"{error:.0e}"] for size, (t, mb, error) in found.items()
    ]
    ratios = [f"{ratio:.1f}" for ratio in (found["1000"] / found["100"])[:2]]
    table(["agents", "time (s)", "memory (MB)", "error (rad)"], [*rows, ["ratio", *ratios, ""]])


if __name__ == "__main__":
    with scratch() as folder:
        path, done = write_scenario({**fleet(int(sys.argv[1])), "duration": 10}, folder), []
        took = seconds(lambda: done.append(simulate(load_scenario(path), folder / "out")))
        line = took, memory(field="VmHWM"), done[0].summary["position_error"]
    print(*line, flush=True)
