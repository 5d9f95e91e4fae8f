"""The three laws on the same cases. The error is the position error over 25 to 30 s."""

from collections.abc import Iterator

import numpy as np

from benchmarks.cases import NOISY, position_error, random_frequencies
from benchmarks.tools import simulated, table
from leaderless_consensus import load_scenario

LAWS = ("none", "gradient", "composite")
CASES = {
    "the example, no limit, 200 Hz": ("five_arms",),
    "the example, 200 Hz": ("five_arms_composite",),
    "noise and delay, 500 Hz": ("five_arms_composite", *NOISY),
    "bias and two sinusoids, 500 Hz": ("two_sinusoids",),
    "constant consensus, 200 Hz": ("constant_consensus",),
    "`mixed_arms` in MuJoCo, 500 Hz": ("mixed_arms",),
}
DRAWS = 20
SETTLED = 1e-2


def figures(t: np.ndarray, error: np.ndarray, peak: float) -> list[str]:
    """Return the error, the time from which it stays below `SETTLED`, and the peak torque."""
    if t[-1] < 30:
        return ["diverged", "", ""]
    last = t[error > SETTLED].max(initial=0)
    return [f"{error[t >= 25].max():.1e}", f"{last:.1f}" if last < 25 else "never", f"{peak:.0f}"]


def rows() -> Iterator[list[str]]:
    """Simulate each case under each law."""
    for case, (name, *overrides) in CASES.items():
        for law in LAWS:
            scenario = load_scenario(name, [*overrides, f"defaults.control.adaptation={law}"])
            with simulated(scenario) as run:
                error, peak = run.errors["position_error"], run.summary["peak_torque"]
                yield [case, law, *figures(run.t, error, peak)]
    for law in LAWS:
        scenario = random_frequencies(DRAWS, f"defaults.control.adaptation={law}")
        with simulated(scenario, force=True) as run:
            worst = np.max([position_error(run, draw) for draw in range(DRAWS)], 0)
            case = f"worst of {DRAWS} draws in 0.1 to 5 rad/s, 500 Hz"
            yield [case, law, *figures(run.t, worst, run.summary["peak_torque"])]


def main() -> None:
    """Print the table."""
    table(
        ["case", "law", "error (rad)", f"below {SETTLED:g} from (s)", "peak torque (N·m)"], rows()
    )
