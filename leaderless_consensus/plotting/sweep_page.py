"""One self-contained HTML page for a sweep."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from leaderless_consensus.experiments.sweep.folder import PAGE
from leaderless_consensus.experiments.sweep.grid import value_text
from leaderless_consensus.experiments.sweep.outcome import outcome_lines
from leaderless_consensus.experiments.sweep.results import SweepResults
from leaderless_consensus.plotting.figure_file import save_figure
from leaderless_consensus.plotting.html_page import HtmlPage
from leaderless_consensus.plotting.style import default_style
from leaderless_consensus.plotting.sweep_figure import error_labels, sweep_figure
from leaderless_consensus.results.tracking_errors import WINDOW


@default_style()
def write_sweep_page(results: SweepResults) -> Path:
    """Write the page into the sweep's folder, and return its path."""
    page = HtmlPage(f"Sweep of {results.name}")
    for line in outcome_lines(results):
        page.note(line)
    for note in results.notes:
        page.alert(note)
    page.note(
        f"Errors are the largest over the last {WINDOW:g} s of a run. The tracking error is a "
        "joint's distance from the group's motion."
    )
    with tempfile.TemporaryDirectory() as scratch:
        picture = Path(scratch) / "errors.png"
        for key in [key for key in results.keys if len(results.grid[key]) > 1] or results.keys[:1]:
            page.heading(f"Error against {key}", 2)
            save_figure(sweep_figure(results, key), picture, dpi=150)
            page.picture(picture, _caption(results))
    page.heading("Runs", 2)
    errors = error_labels(results)
    header = ["folder", *results.grid, "status", "agreed", "followed", *errors.values(), "reason"]
    page.table(header, (_cells(row, results.grid, errors) for row in results.rows))
    page.save(results.folder / PAGE)
    return results.folder / PAGE


def _caption(results: SweepResults) -> str:
    settings, caption = results.settings, "Each dot is one run."
    if len(settings[0].rows) > 1:
        caption = "A dot is the median over the seeds, and its bar has a dash for each seed."
    if any(setting.errors("tracking_error") and not setting.followed for setting in settings):
        caption += " At a hollow dot, the group did not agree or did not follow in some run."
    if any(setting.failed for setting in settings):
        caption += " A cross above the plot marks a failed or refused run, which has no dot."
    return caption


def _cells(row: dict[str, Any], keys: Iterable[str], errors: Iterable[str]) -> list[str]:
    return [
        row["folder"].name if row["folder"] else "–",
        *(value_text(row[key]) for key in keys),
        row["status"],
        *({True: "yes", False: "no", None: "–"}[row[key]] for key in ("agreed", "followed")),
        *("–" if row[key] is None else f"{row[key]:.2e}" for key in errors),
        row["reason"],
    ]
