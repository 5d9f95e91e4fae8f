"""The text that ends a run: how it went, and where its results are."""

import numpy as np

from leaderless_consensus.analysis.disturbance_range import frequency_advice
from leaderless_consensus.control.group_speed import FULL_SPEED
from leaderless_consensus.results.folder import FIGURES, FIGURES_ERROR
from leaderless_consensus.results.frequencies import saved_frequencies
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.tracking_errors import WINDOW
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.results.verdict import TOLERANCE
from leaderless_consensus.utils.block import Block, any_takes_torques
from leaderless_consensus.utils.text import listing, read_text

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
        lines.append(f"{_ending(results)} {verdict_sentence(results)}")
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
    elif (note := results.folder / FIGURES_ERROR).is_file():
        cause = read_text(note).partition("\n")[0] or "the disk may be full"
        lines.append(f"warning: {FIGURES} could not be drawn: {cause}")
    return "\n".join(lines)


def _ending(results: Results) -> str:
    """Say how the run ended. A run in which every arm follows again did not end by its failure."""
    status, after = results.summary["status"], f"after {results.summary['duration']:.1f} s"
    if status in ("fault", "failed") and results.verdict["followed"]:
        return f"Ended {after}, with a {'fault' if status == 'fault' else 'failure'} on the way."
    return f"{status.capitalize()} {after}."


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
    """Return a sentence on whether the arms followed, after one if the group did not agree."""
    verdict, count = results.verdict, len(results.scenario.agents)
    agreement, motion = "", "the group's motion"
    if (why := verdict.get("not_agreed")) and why["agreed_from"] is None:
        agreement, motion = "The group did not agree on one motion. ", "its own agent's motion"
    elif why:
        agreement = f"The group did not agree until t = {why['agreed_from']:.1f} s. "
    if failed := len(verdict["not_followed"]):
        who = f"{failed} of {count} arms" if count > 1 else "The arm"
        return f"{agreement}{who} did not follow the group's motion."
    late = ", once it had joined" * (
        (error := verdict["tracking_error"]) is None or error > TOLERANCE
    )
    return f"{agreement}{'Every' if count > 1 else 'The'} arm followed {motion}{late}."


def failure_lines(results: Results) -> list[str]:
    """Return a line on any disagreement, and one for each arm that did not follow."""
    verdict = results.verdict
    lines = [f"{name}: {why['detail']}" for name, why in verdict["not_followed"].items()]
    apart = [verdict["not_agreed"]["detail"]] if "not_agreed" in verdict else []
    return apart + _shortened(lines)


def _shortened(lines: list[str], indent: str = "") -> list[str]:
    more = len(lines) - _MAX_LISTED
    return lines[:_MAX_LISTED] + [f"{indent}and {more} more"] * (more > 0)
