"""The demo at 200 Hz: simulated seconds in a second of wall time, from 1 to 29 s."""

from benchmarks.tools import Run, scratch, table


def pace(speed: int) -> str:
    """Run the demo at this speed."""
    with scratch() as folder, Run(folder, "five_arms", "--speed", speed) as run:
        return f"{run.pace(1, 29):.2f}"


def main() -> None:
    """Print the table."""
    table(["paced to real time", "as fast as it can"], [[pace(1), pace(0)]])
