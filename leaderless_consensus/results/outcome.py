"""Say how a run ended, and where its results are."""

from __future__ import annotations

from leaderless_consensus.results.folder import FIGURES
from leaderless_consensus.results.recorder import WINDOW
from leaderless_consensus.results.results import Results


def describe_outcome(results: Results) -> str:
    """Return a few lines for the end of a run."""
    summary = results.summary
    lines = []
    if summary.get("position_error") is not None:
        end = summary["duration"]
        lines.append(
            f"{summary['status'].capitalize()} after {end:.1f} s. Position error "
            f"{summary['position_error']:.2e} rad over the last {min(WINDOW, end):.2g} s, "
            f"peak torque {summary['peak_torque'] or 0:.4g} N·m."
        )
    lines.append(f"Results: {results.folder}")
    if (results.folder / FIGURES).is_file():
        lines.append(f"Figures: {results.folder / FIGURES}")
    return "\n".join(lines)
