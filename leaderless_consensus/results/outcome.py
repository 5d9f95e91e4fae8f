"""The text that ends a run: how it went, and where its results are."""

import numpy as np

from leaderless_consensus.results.folder import FIGURES
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.tracking_errors import WINDOW
from leaderless_consensus.results.verdict import TOLERANCE
from leaderless_consensus.utils.block import Block, takes_positions

#: The text lists at most this many servos, or arms that did not follow. summary.json lists all.
_MAX_LISTED = 8


def describe_outcome(results: Results) -> str:
    """Return a few lines for the end of a run."""
    summary = results.summary
    lines = []
    if summary.get("duration"):
        end, verdict = summary["duration"], results.verdict
        errors = {
            "Distance from the group's motion": verdict["tracking_error"],
            "Position error between arms": summary["position_error"],
        }
        lines.append(
            f"{summary['status'].capitalize()} after {end:.1f} s. {verdict_sentence(results)}"
        )
        lines += [f"  {line}" for line in failure_lines(results)]
        window = f"over the last {min(WINDOW, end):.2g} s"
        if (metres := verdict.get("tool_error")) is not None:
            angle = verdict["orientation_error"]
            and_angle = "" if angle is None else f" and {angle:.2e} rad"
            lines.append(f"Distance of a tool from its path: {metres:.2e} m{and_angle} {window}.")
        lines += [
            f"{label}: {error:.2e} rad {window}."
            for label, error in errors.items()
            if error is not None
        ]
        if not all(map(takes_positions, results.scenario.agents.values())):
            lines.append(f"Peak torque: {summary['peak_torque'] or 0:.4g} N·m.")
        lines += _servo_lines(summary.get("agents", {}))
    lines.append(f"Results: {results.folder}")
    if (results.folder / FIGURES).is_file():
        lines.append(f"Figures: {results.folder / FIGURES}")
    return "\n".join(lines)


def _servo_lines(agents: Block) -> list[str]:
    lines = []
    for name, agent in agents.items():
        if "servo" in agent:
            leads = 1e3 * np.array(agent["servo"]["lead"], dtype=float)
            low, high = f"{leads.min():.0f}", f"{leads.max():.0f}"
            lead = low if low == high else f"{low} to {high}"
            lines.append(f"Lead that {name} learned for its servo: {lead} ms.")
    return lines[:_MAX_LISTED]


def verdict_sentence(results: Results) -> str:
    """Return one sentence on whether the arms followed."""
    verdict, count = results.verdict, len(results.scenario.agents)
    if failed := len(verdict["not_followed"]):
        who = f"{failed} of {count} arms" if count > 1 else "The arm"
        return f"{who} did not follow the group's motion."
    late = ", once it had joined" * (
        (error := verdict["tracking_error"]) is None or error > TOLERANCE
    )
    return f"{'Every' if count > 1 else 'The'} arm followed the group's motion{late}."


def failure_lines(results: Results) -> list[str]:
    """Return a line for each arm that did not follow, with the joint and the cause."""
    lines = [f"{name}: {why['detail']}" for name, why in results.verdict["not_followed"].items()]
    if len(lines) > _MAX_LISTED:
        lines[_MAX_LISTED:] = [f"and {len(lines) - _MAX_LISTED} more"]
    return lines
