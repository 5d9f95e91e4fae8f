"""figures.png: the paper's two figures, the joint motion, and any tool errors."""

import io
from pathlib import Path

from leaderless_consensus.plotting.figure_file import save_figure
from leaderless_consensus.plotting.panels import plot_field, plot_tool_errors, plot_tracking_errors
from leaderless_consensus.plotting.style import add_legend, default_style, new_figure
from leaderless_consensus.results.folder import FIGURES
from leaderless_consensus.results.results import MAX_TRACE_BYTES, Results
from leaderless_consensus.results.units import joint_units


@default_style()
def save_overview(folder: Path) -> None:
    """Draw the run in `folder` into its figures.png, unless it has no rows to draw."""
    results = Results(folder, max_bytes=MAX_TRACE_BYTES)
    if len(results.t) < 2:
        return
    columns = 4 if results.scenario.with_tools else 3
    figure = new_figure(2, columns, width=4.0, height=2.6)
    (error, eta, first), (velocity_error, S, second) = figure.axes[:3], figure.axes[columns:][:3]
    if results.scenario.with_tools:
        plot_tool_errors(figure.axes[3], figure.axes[7], results)
        figure.axes[3].set_title("Tools")
    plot_tracking_errors(error, velocity_error, results)
    plot_field(eta, results, "eta", "entries of ηᵢ")
    plot_field(S, results, "S", "entries of Sᵢ (1/s)")
    for joint, axes in enumerate((first, second)):
        unit = joint_units(results.scenario.agents.values(), joint).position
        plot_field(axes, results, "q", f"joint {joint + 1} ({unit})", joint)
    for axes, title in ((error, "Tracking"), (eta, "Observers"), (first, "Motion")):
        axes.set_title(title)
    add_legend(figure, list(results.scenario.agents))
    save_figure(figure, folder / FIGURES, dpi=110)


@default_style()
def warm_up() -> None:
    """Draw an empty figure, so that Matplotlib has its fonts and its PNG writer loaded."""
    new_figure(1, 1).savefig(io.BytesIO())
