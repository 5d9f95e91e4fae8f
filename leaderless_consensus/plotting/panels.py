"""Single plots of a run, each drawn into axes that the caller lays out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from leaderless_consensus.control.consensus.drift import Drift
from leaderless_consensus.plotting.style import line_styles
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.topics import TOOL_ERRORS

#: Errors below this are rounding, and would only stretch a logarithmic axis.
FLOOR = 1e-16
#: An entry of η that drifts this many times as far as the others go would flatten them.
_FLATTENING = 20


def plot_field(
    axes: Axes, results: Results, field: str, label: str, index: Any = slice(None)
) -> None:
    """Draw a field of every agent. `index` picks among its flattened entries."""
    for name, style in line_styles(list(results.scenario.agents)).items():
        values = results.series(name, field).reshape(len(results.t), -1)
        if isinstance(index, slice) or index < values.shape[1]:
            axes.plot(results.t, drawable(values[:, index]), **style)
    axes.set_ylabel(label)
    if field == "eta":
        _keep_bounded_entries_visible(axes, results)


def _keep_bounded_entries_visible(axes: Axes, results: Results) -> None:
    """If η drifts far, make the scale logarithmic beyond the entries that do not."""
    name = next(iter(results.scenario.agents))
    eta, S = results.series(name, "eta"), results.series(name, "S")
    for k in np.flatnonzero(np.isfinite(eta).all(1))[-1:]:
        drift = np.abs(Drift(np.array(S[k]).reshape(eta.shape[1], -1), np.array(eta[k])).update())
        sizes = np.nanmax(np.abs(eta), 0)
        bounded = sizes[drift <= 1e-6 * drift.max()].max(initial=0)
        if 0 < _FLATTENING * bounded < sizes.max():
            axes.set_yscale("symlog", linthresh=bounded, linscale=2)


def plot_agent_errors(axes: Axes, results: Results, field: str, label: str) -> None:
    """Draw one error of every agent that has it on a logarithmic scale."""
    scenario = results.scenario
    styles = line_styles(list(scenario.agents))
    for name in scenario.with_tools if field in TOOL_ERRORS else styles:
        plot_error(axes, results.t, results.series(name, field), **styles[name])
    axes.set_ylabel(label)


def plot_tracking_errors(position: Axes, velocity: Axes, results: Results) -> None:
    """Draw each arm's position error and velocity error from its own reference."""
    units = joint_units(results.scenario.agents.values())
    plot_agent_errors(position, results, "tracking_error", f"tracking error ({units.position})")
    plot_agent_errors(velocity, results, "velocity_error", f"velocity error ({units.velocity})")


def plot_tool_errors(distance: Axes, angle: Axes, results: Results) -> None:
    """Draw each tool's distance from its path, and its orientation error."""
    plot_agent_errors(distance, results, "tool_error", "tool error (m)")
    plot_agent_errors(angle, results, "orientation_error", "orientation error (rad)")
    if not any(np.isfinite(line.get_ydata()).any() for line in angle.lines):
        angle.text(0.5, 0.5, "no orientation is held", ha="center", transform=angle.transAxes)
        angle.set_yticks([])


def plot_error(axes: Axes, t: Array, error: Array, **style: Any) -> None:
    """Draw one error on a logarithmic scale. A start from exactly zero is left out."""
    error = drawable(error)
    started = np.maximum.accumulate(error > 0)
    shown = np.where(started | ~started.any(), np.maximum(error, FLOOR), np.nan)
    axes.plot(t, shown, **style)
    if np.isfinite(shown).any():
        axes.set_yscale("log")


def drawable(values: Array) -> Array:
    """Replace by NaN the huge values of a diverged run, which no axis can hold."""
    return np.where(np.abs(values) < 1e30, values, np.nan)
