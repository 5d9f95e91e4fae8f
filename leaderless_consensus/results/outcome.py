"""The text that ends a run: how it went, and where its results are."""

import numpy as np

from leaderless_consensus.analysis.disturbance_range import frequency_advice
from leaderless_consensus.control.group_speed import FULL_SPEED
from leaderless_consensus.results.folder import FIGURES
from leaderless_consensus.results.frequencies import saved_frequencies
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.tracking_errors import WINDOW
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.results.verdict import TOLERANCE
from leaderless_consensus.utils.block import Block, any_takes_torques
from leaderless_consensus.utils.text import listing

#: The text lists at most this many arms for each finding. summary.json lists all.
_MAX_LISTED = 8


def describe_outcome(results: Results) -> str:
    """Return a few lines for the end of a run."""
    summary = results.summary
    lines = []
    if summary.get("duration"):
        end, verdict = summary["duration"], results.verdict
        units = joint_units(results.scenario.agents.values())
        errors = {
            "Distance from the group's motion": verdict["tracking_error"],
            "Position error between arms": summary["position_error"],
        }
        lines.append(
            f"{summary['status'].capitalize()} after {end:.1f} s. {verdict_sentence(results)}"
        )
        lines += [f"  {line}" for line in failure_lines(results)]
        lines += speed_lines(results)
        window = f"over the last {min(WINDOW, end):.2g} s"
        if (metres := verdict.get("tool_error")) is not None:
            angle = verdict["orientation_error"]
            and_angle = "" if angle is None else f" and {angle:.2e} rad"
            lines.append(f"Distance of a tool from its path: {metres:.2e} m{and_angle} {window}.")
        lines += [
            f"{label}: {error:.2e} {units.position} {window}."
            for label, error in errors.items()
            if error is not None
        ]
        if any_takes_torques(results.scenario.agents.values()):
            lines.append(f"Peak torque: {summary['peak_torque'] or 0:.4g} {units.torque}.")
        lines += _servo_lines(summary.get("agents", {}))
        lines += frequency_warning(results)
    lines.append(f"Results: {results.folder}")
    if (results.folder / FIGURES).is_file():
        lines.append(f"Figures: {results.folder / FIGURES}")
    return "\n".join(lines)


def speed_lines(results: Results) -> list[str]:
    """Return a line on why the group was not at full speed when the run ended, if it was not."""
    end, reasons = results.summary.get("duration", 0), {}
    for event in results.events:
        if event.kind == "speed_scaling" and event.t <= end:
            reasons[event.agent] = event.detail
    slowed = [reason for reason in reasons.values() if reason != FULL_SPEED]
    return [f"At the end, the group was {min(slowed)}."] if slowed else []


def _servo_lines(agents: Block) -> list[str]:
    lines = []
    for name, agent in agents.items():
        if "servo" in agent:
            leads = 1e3 * np.array(agent["servo"]["lead"], dtype=float)
            low, high = f"{leads.min():.0f}", f"{leads.max():.0f}"
            lead = low if low == high else f"{low} to {high}"
            lines.append(f"Lead that {name} learned for its servo: {lead} ms.")
    return lines[:_MAX_LISTED]


def frequency_warning(results: Results) -> list[str]:
    """Return lines on the frequency estimates that ended at the top of their range, if any did.

    An estimate at 0 gets none, since that is where it rests if there is no disturbance.
    """
    scenario, lines, keys_given = results.scenario, [], []
    if results.summary["status"] == "diverged":  # its estimates say nothing of a disturbance
        return []
    for name, saved in results.summary.get("agents", {}).items():
        if "frequencies" not in saved:
            continue
        block, edges = scenario.agents[name], saved_frequencies(scenario, name, saved)
        joints = zip(block["model"]["joints"], edges, strict=True)
        if stuck := [f"{joint} at {own.edge:.3g} rad/s" for joint, own in joints if own.edge > 0]:
            lines.append(f"  {name}: {listing(stuck)}")
            keys_given.append(block["internal_model"].get("max_frequency") is not None)
    if not lines:  # a disturbance far above the range leaves no such sign, but a plant is known
        return list(frequency_advice(scenario))
    return [
        "No frequency was found on these joints. The estimate sits at the top of its range:",
        *_shortened(lines, "  "),
        f"The disturbance may be faster. {'Raise' if all(keys_given) else 'Set'} "
        "internal_model.max_frequency to its highest frequency, in rad/s.",
    ]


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
    return _shortened(lines)


def _shortened(lines: list[str], indent: str = "") -> list[str]:
    more = len(lines) - _MAX_LISTED
    return lines[:_MAX_LISTED] + [f"{indent}and {more} more"] * (more > 0)
