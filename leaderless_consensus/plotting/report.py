"""One HTML page for one or several runs, with its figures beside it as PNG and PDF."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from leaderless_consensus.control.laws.frequency_range import JointFrequencies
from leaderless_consensus.plotting import report_figures
from leaderless_consensus.plotting.animation import save_animation
from leaderless_consensus.plotting.figure_file import save_figure
from leaderless_consensus.plotting.graph import graph_figure
from leaderless_consensus.plotting.html_page import HtmlPage
from leaderless_consensus.plotting.parameter_figures import parameter_figures
from leaderless_consensus.plotting.style import can_draw, default_style
from leaderless_consensus.plotting.timeline import events_figure
from leaderless_consensus.results.frequencies import saved_frequencies
from leaderless_consensus.results.outcome import (
    failure_lines,
    frequency_warning,
    speed_lines,
    verdict_sentence,
)
from leaderless_consensus.results.results import NotRecordedError, Results
from leaderless_consensus.results.tracking_errors import WINDOW
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.results.verdict import TOOL_KEYS
from leaderless_consensus.utils.block import any_takes_torques
from leaderless_consensus.utils.topics import GROUP_ERRORS

PAGE = "report.html"
_FIGURES: dict[str, Callable[[Results], Figure | None]] = {
    "graph": graph_figure,
    "errors": report_figures.errors_figure,
    "events": events_figure,
    "speed": report_figures.speed_figure,
    "tools": report_figures.tools_figure,
    "tracking": report_figures.tracking_figure,
    "observers": report_figures.observers_figure,
    "motion": report_figures.motion_figure,
    "servos": report_figures.servos_figure,
    "torques": report_figures.torques_figure,
    "disturbances": report_figures.disturbances_figure,
    "frequencies": report_figures.frequencies_figure,
}
_TOOL_HEADER = (
    "tool error (m)",
    "worst since blending in (m)",
    "orientation error (rad)",
    "worst since blending in (rad)",
)
#: Journals refuse Matplotlib's default Type 3 fonts. Italics would be a second font to embed, which
#: takes as long as drawing the figure.
_FOR_PRINT: Any = {"pdf.fonttype": 42, "font.size": 9, "mathtext.default": "regular"}


@default_style()
def write_report(runs: Mapping[str, Results], out: Path, *, animate: bool) -> Path:
    """Write the report of these named runs into the folder `out`, and return the page's path."""
    several, in_legend = len(runs) > 1, runs
    if several and not all(map(can_draw, runs)):  # the page then says which run has which number
        in_legend = {f"run {i}": results for i, results in enumerate(runs.values(), start=1)}
        runs = {f"{label}: {name}": runs[name] for label, name in zip(in_legend, runs, strict=True)}
    page = HtmlPage(f"{len(runs)} runs compared" if several else f"Run {next(iter(runs))}")
    header = _overview_header(runs.values())
    page.table(header, (_overview_row(*run)[: len(header)] for run in runs.items()))
    page.note(
        f"Errors are the largest over the last {WINDOW:g} s. The tracking error is a joint's "
        "distance from the group's motion, and the others are distances between agents."
    )
    if several:
        _add_tools(page, "run", {name: results.verdict for name, results in runs.items()})
        comparison = report_figures.comparison_figure, in_legend, out / "comparison"
        page.section(partial(_add_figure, *comparison, "Comparison"))
    for number, (name, results) in enumerate(runs.items(), start=1):
        if several:
            page.heading(name, 2)
        _add_run(page, results, out, f"{number}-" * several, animate)
    with matplotlib.rc_context(_FOR_PRINT):
        page.save(out / PAGE)
    return out / PAGE


def _add_run(page: HtmlPage, results: Results, out: Path, prefix: str, animate: bool) -> None:
    summary = results.summary
    if summary["status"] == "incomplete":
        page.alert("This run has no summary: it crashed, or is still going. Its trace is shown.")
    elif summary.get("reason"):
        page.alert(summary["reason"])
    if failures := failure_lines(results):
        page.alert("\n".join([verdict_sentence(results), *failures]))
    else:
        page.note(verdict_sentence(results))
    for line in speed_lines(results):
        page.note(line)
    if warning := frequency_warning(results):
        page.alert("\n".join(warning))
    unit = joint_units(results.scenario.agents.values()).position
    errors = f"tracking error ({unit})", f"worst since blending in ({unit})"
    header = ["agent", "followed", *errors, "joint", "cause"]
    page.table(header, (_verdict_row(name, results.verdict) for name in results.scenario.agents))
    _add_tools(page, "agent", results.verdict["agents"])
    if animate:
        page.section(partial(_add_animation, results, out / f"{prefix}animation.gif"), slow=True)
    for name, draw in _FIGURES.items():
        stem = out / f"{prefix}{name}"
        page.section(partial(_add_figure, draw, results, stem, name.capitalize()))
        if name == "events" and results.events:
            rows = ((f"{t:.3f}", *fields) for t, *fields in results.events)
            page.table(["time (s)", "agent", "event", "detail"], rows)
    page.section(partial(_add_parameters, results, out, prefix), slow=True)
    if summary.get("agents"):
        _add_estimates(page, results)
    page.listing("The scenario", results.scenario.to_yaml())


def _add_animation(results: Results, path: Path, page: HtmlPage) -> None:
    save_animation(results, path)
    page.picture(path, "The start of the run, at first in slow motion.")


def _add_parameters(results: Results, out: Path, prefix: str, page: HtmlPage) -> None:
    try:
        for number, (figure, caption) in enumerate(parameter_figures(results), start=1):
            if number == 1:
                page.heading("Parameters", 3)
            name = f"{prefix}parameters" + f"-{number}" * (number > 1)
            _save_figure(page, figure, out / name, caption)
    except NotRecordedError:
        page.heading("Parameters", 3)
        page.note("They were not recorded over time. Earlier releases kept only the last estimate.")


def _add_estimates(page: HtmlPage, results: Results) -> None:
    page.heading("Last estimates", 3)
    agents = results.summary["agents"]
    if rows := [_estimates_row(results, name) for name in agents if "servo" not in agents[name]]:
        peak = f"peak torque ({joint_units(results.scenario.agents.values()).torque})"
        page.table(["agent", peak, "disturbance frequencies of each joint (rad/s)"], rows)
        page.note("A frequency means something only if its estimate has settled in the plot above.")
    if rows := [_servo_row(name, own["servo"]) for name, own in agents.items() if "servo" in own]:
        page.table(["agent", "lead of each joint (ms)", "sag of each joint (mrad)"], rows)


def _add_tools(page: HtmlPage, kind: str, verdicts: Mapping[str, Any]) -> None:
    tools = {name: own for name, own in verdicts.items() if TOOL_KEYS[0] in own}
    if tools:
        rows = ([name, *(_number(own[key]) for key in TOOL_KEYS)] for name, own in tools.items())
        page.table([kind, *_TOOL_HEADER], rows)


def _add_figure(
    draw: Callable[[Any], Figure | None], of: Any, stem: Path, title: str, page: HtmlPage
) -> None:
    if (figure := draw(of)) is not None:
        page.heading(title, 3)
        _save_figure(page, figure, stem, " ".join((inspect.getdoc(draw) or "").split()))


def _save_figure(page: HtmlPage, figure: Figure, stem: Path, caption: str) -> None:
    save_figure(figure, stem.with_suffix(".png"), stem.with_suffix(".pdf"), dpi=200)
    page.picture(stem.with_suffix(".png"), caption)


def _overview_header(runs: Iterable[Results]) -> list[str]:
    blocks = [block for results in runs for block in results.scenario.agents.values()]
    units = joint_units(blocks)
    return [
        *("run", "status", "agreed", "followed", "agents", "time (s)"),
        *(f"{kind} error ({units.position})" for kind in ("tracking", "position")),
        *(f"velocity error ({units.velocity})", "model error (1/s)", "state error (units of η)"),
        *([f"peak torque ({units.torque})"] if any_takes_torques(blocks) else []),
    ]


def _overview_row(name: str, results: Results) -> list[object]:
    last = results.t >= results.t[-1] - WINDOW - 1e-6
    # A run that crashed has no summary, and a long trace is read with gaps.
    errors = [results.summary.get(e, np.fmax.reduce(results.errors[e][last])) for e in GROUP_ERRORS]
    errors.insert(0, results.verdict["tracking_error"])
    numbers = map(_number, (results.t[-1], *errors, results.summary.get("peak_torque")))
    answers = ("yes" if results.verdict[key] else "no" for key in ("agreed", "followed"))
    return [name, results.summary["status"], *answers, len(results.scenario.agents), *numbers]


def _verdict_row(name: str, verdict: dict[str, Any]) -> list[str]:
    own, why = verdict["agents"].get(name, {}), verdict["not_followed"].get(name, {})
    errors = (_number(own.get(key)) for key in ("tracking_error", "worst_tracking_error"))
    return [name, "no" if why else "yes", *errors, why.get("joint") or "–", why.get("cause", "–")]


def _estimates_row(results: Results, name: str) -> list[str]:
    saved = results.summary["agents"][name]
    joints = map(_frequencies_text, saved_frequencies(results.scenario, name, saved))
    return [name, _number(saved["peak_torque"]), " | ".join(joints)]


def _frequencies_text(joint: JointFrequencies) -> str:
    if joint.edge > 0:
        return f"none found (at the limit of {_number(joint.edge)})"
    missing = "none found" if joint.edge == 0 else "–"
    return ", ".join(missing if np.isnan(one) else _number(one) for one in joint.found) or "–"


def _servo_row(name: str, servo: dict[str, Any]) -> list[str]:
    lead, sag = 1e3 * np.array((servo["lead"], servo["sag"]), dtype=float)
    return [name, " | ".join(map(_number, lead)), " | ".join(map(_number, sag.round(3) + 0.0))]


def _number(value: float | None) -> str:
    if value is None or np.isnan(value):
        return "–"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.3g}"
