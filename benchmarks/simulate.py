"""`simulate` on the five arms for 30 s, with the check and the trace, and without the figure."""

from functools import partial

from benchmarks.tools import interleaved, scratch, seconds, table
from leaderless_consensus import load_scenario, simulate


def trial(continuous: bool) -> float:
    """Return the seconds of one run."""
    scenario = load_scenario("five_arms")
    with scratch() as folder:
        return seconds(lambda: simulate(scenario, folder, continuous=continuous))


def main() -> None:
    """Print the table."""
    sampled, ode = interleaved(
        {"200 Hz": partial(trial, False), "ODE": partial(trial, True)}, 5
    ).values()
    header = ["sampled at 200 Hz (s)", "the paper's ODE, DOP853 at rtol 1e-8 (s)", "ratio"]
    table(header, [[f"{sampled:.2f}", f"{ode:.2f}", f"{ode / sampled:.1f}"]])
