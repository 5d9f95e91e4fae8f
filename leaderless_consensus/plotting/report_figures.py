"""The figures of a report. Each docstring is the figure's caption."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leaderless_consensus.plotting.panels import (
    drawable,
    plot_error,
    plot_field,
    plot_tool_errors,
    plot_tracking_errors,
)
from leaderless_consensus.plotting.style import MAX_NAMED, add_legend, line_styles, new_figure
from leaderless_consensus.plotting.timeline import mark_events
from leaderless_consensus.results.frequencies import FrequencyEstimates, estimates_frequencies
from leaderless_consensus.results.results import Results
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.utils.block import takes_positions


def errors_figure(results: Results) -> Figure:
    """The consensus errors: the largest distance between any two agents in position, velocity,
    group model S and observer state η. Dotted lines mark events.
    """
    figure = new_figure(2, 2, height=2.0)
    for axes, (error, label) in zip(figure.axes, _error_labels([results]).items(), strict=True):
        plot_error(axes, results.t, results.errors[error], color="black", lw=1.1)
        axes.set_ylabel(label)
        mark_events(axes, results)
    return figure


def comparison_figure(runs: Mapping[str, Results]) -> Figure:
    """The consensus errors of every run."""
    figure = new_figure(2, 2, height=2.0)
    for axes, (error, label) in zip(figure.axes, _error_labels(runs.values()).items(), strict=True):
        for name, style in line_styles(list(runs)).items():
            plot_error(axes, runs[name].t, runs[name].errors[error], **style)
        axes.set_ylabel(label)
    add_legend(figure, list(runs))
    return figure


def tracking_figure(results: Results) -> Figure:
    """The paper's Figure 2: each arm's position and velocity error from its own reference."""
    figure = _agents_figure(results, 1, 2)
    plot_tracking_errors(figure.axes[0], figure.axes[1], results)
    return figure


def speed_figure(results: Results) -> Figure | None:
    """The speed scaling σ of each agent: 1 is the agreed speed, and 0 a pause."""
    if not any(
        (results.series(name, "speed_scaling") < 1).any() for name in results.scenario.agents
    ):
        return None
    figure = _agents_figure(results, 1, 1, height=1.6)
    plot_field(figure.axes[0], results, "speed_scaling", "speed scaling")
    figure.axes[0].set_ylim(-0.05, 1.05)
    return figure


def tools_figure(results: Results) -> Figure | None:
    """Each tool's distance from its path, and its angle from the orientation to hold."""
    if not results.scenario.with_tools:
        return None
    figure = _agents_figure(results, 1, 2)
    plot_tool_errors(figure.axes[0], figure.axes[1], results)
    return figure


def observers_figure(results: Results) -> Figure:
    """The paper's Figure 3: every entry of each agent's observer state η and group model S."""
    figure = _agents_figure(results, 1, 2)
    plot_field(figure.axes[0], results, "eta", "entries of ηᵢ")
    plot_field(figure.axes[1], results, "S", "entries of Sᵢ (1/s)")
    return figure


def motion_figure(results: Results) -> Figure:
    """The position of each joint."""
    figure, panels = _joint_panels(
        results, "$q_{{{j}}}$ ({position})", list(results.scenario.agents)
    )
    for axes, name, joint, style in panels:
        axes.plot(results.t, drawable(results.series(name, "q")[:, joint]), **style)
    return figure


def servos_figure(results: Results) -> Figure | None:
    """What the agents of the arms that take positions learned, with a line for each joint: how far
    to command ahead of the motion, and how much to add for the joint's sag.
    """
    if not (names := _arms(results, on_torque=False)):
        return None
    figure, styles = _agents_figure(results, 1, 2, names), line_styles([*results.scenario.agents])
    for axes, field, unit in zip(figure.axes, ("lead", "sag"), ("ms", "mrad"), strict=True):
        for name in names:
            axes.plot(results.t, 1e3 * drawable(results.series(name, field)), **styles[name])
        axes.set_ylabel(f"{field} ({unit})")
    return figure


def torques_figure(results: Results) -> Figure | None:
    """The commanded torques. Dashed lines are the limits."""
    if not (names := _arms(results, on_torque=True)):
        return None
    figure, panels = _joint_panels(results, r"$\tau_{{{j}}}$ ({torque})", names)
    for axes, name, joint, style in panels:
        axes.plot(results.t, drawable(results.series(name, "tau")[:, joint]), **style)
        limit = results.scenario.agents[name].get("limits", {}).get("torque")
        if limit := limit[joint] if isinstance(limit, list) else limit:
            for bound in (limit, -limit):
                axes.axhline(bound, color=style["color"], lw=0.8, ls="--")
    return figure


def disturbances_figure(results: Results) -> Figure | None:
    """The estimated disturbance on each joint (solid) and, in a simulation, the true one (dashed).

    The estimate includes the model's errors. For more than ten simulated arms, only the difference
    between the two is drawn.
    """
    if not (names := _arms(results, on_torque=True)):
        return None
    many = len(results.scenario.agents) > MAX_NAMED and not results.scenario.on_drivers
    label = r"$\hat d - d$, joint {j} ({torque})" if many else "$d_{{{j}}}$ ({torque})"
    figure, panels = _joint_panels(results, label, names)
    shown: dict[Axes, list[float]] = {}
    for axes, name, joint, style in panels:
        d, estimate = (drawable(results.series(name, f)[:, joint]) for f in ("d", "d_hat"))
        if many:
            d, estimate = 0 * d, estimate - d
        else:
            axes.plot(results.t, d, ls="--", **style)
        axes.plot(results.t, estimate, alpha=0.6, **style)
        # The first seconds' estimates would set the scale, and hide the rest.
        later = np.abs(np.r_[d, estimate[len(estimate) // 4 :]])
        shown.setdefault(axes, []).append(np.fmax.reduce(later, initial=0.01))
    for axes, sizes in shown.items():
        axes.set_ylim(-1.3 * max(sizes), 1.3 * max(sizes))
    return figure


def frequencies_figure(results: Results) -> Figure | None:
    """The estimated frequencies of the disturbances. Dashed lines are a simulation's true ones.

    A pale band marks an estimate at the edge of the range that is searched. It is no frequency
    found. Nor is an estimate that never settles, as on a joint that has no disturbance.
    """
    blocks = results.scenario.agents
    if not (names := [name for name in blocks if estimates_frequencies(blocks[name])]):
        return None
    figure, panels = _joint_panels(results, "σ, joint {j} (rad/s)", names)
    every = slice(None, None, max(1, len(results.t) * len(blocks) // 3000))
    estimates = {name: FrequencyEstimates(results.scenario, name) for name in names}
    labelled = set()
    for axes, name, joint, style in panels:
        if blocks[name]["internal_model"]["sinusoids"][joint]:
            varrho = drawable(results.series(name, "varrho")[every, joint])
            found, edges = zip(*(estimates[name].of_joint(joint, v) for v in varrho), strict=True)
            axes.plot(results.t[every], found, **style)
            # A band must not join the two edges.
            for edge in {edge for edge in edges if edge >= 0}:
                band = np.where(np.equal(edges, edge), edge, np.nan)
                axes.plot(results.t[every], band, color=style["color"], lw=6, alpha=0.25)
            if edges[-1] > 0 and (axes, edges[-1]) not in labelled:
                labelled.add((axes, edges[-1]))
                place = results.t[-1], edges[-1]
                axes.annotate(
                    "search limit", place, (0, -6), textcoords="offset points", ha="right", va="top"
                )
        if "plant" in blocks[name] and len(blocks) <= MAX_NAMED:
            for wave in blocks[name]["plant"]["disturbance"][joint].get("sinusoids") or ():
                axes.axhline(wave["omega"], color=style["color"], lw=0.8, ls="--")
    return figure


def _error_labels(runs: Iterable[Results]) -> dict[str, str]:
    units = joint_units(block for run in runs for block in run.scenario.agents.values())
    return {
        "position_error": f"position error ({units.position})",
        "velocity_error": f"velocity error ({units.velocity})",
        "model_error": "model error, S (1/s)",
        "state_error": "state error, η",
    }


def _arms(results: Results, *, on_torque: bool) -> list[str]:
    blocks = results.scenario.agents
    return [name for name in blocks if takes_positions(blocks[name]) != on_torque]


def _agents_figure(
    results: Results, rows: int, columns: int, names: Sequence[str] = (), height: float = 2.3
) -> Figure:
    figure = new_figure(rows, columns, width=7.2 / columns, height=height)
    add_legend(figure, list(results.scenario.agents), names)
    for axes in figure.axes:
        mark_events(axes, results)
    return figure


def _joint_panels(
    results: Results, label: str, names: Sequence[str]
) -> tuple[Figure, Iterator[tuple[Axes, str, int, dict]]]:
    """Return a figure with a plot for each joint, and where each agent's joint is to be drawn.

    `label` is formatted with the joint's number j and the fields of its `Units`.
    """
    counts = {name: len(results.scenario.agents[name]["model"]["joints"]) for name in names}
    most = max(counts.values())
    figure = _agents_figure(results, math.ceil(most / 2), 2, names, 2.3 if most <= 2 else 1.7)
    for joint, axes in enumerate(figure.axes):
        units = joint_units((results.scenario.agents[name] for name in names), joint)
        axes.set_ylabel(label.format(j=joint + 1, **units._asdict()))
        axes.set_visible(joint < most)
    if most % 2 and most > 1:
        figure.axes[most - 2].tick_params(labelbottom=True)
    styles = line_styles(list(results.scenario.agents))
    return figure, ((figure.axes[j], n, j, styles[n]) for n in counts for j in range(counts[n]))
