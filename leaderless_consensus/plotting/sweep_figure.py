"""The errors of a sweep against one of its keys."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leaderless_consensus.experiments.sweep.grid import value_text
from leaderless_consensus.experiments.sweep.results import Setting, SweepResults
from leaderless_consensus.plotting.panels import FLOOR, drawable
from leaderless_consensus.plotting.style import add_legend, escape_math, line_styles, new_figure
from leaderless_consensus.scenario.key_units import key_unit
from leaderless_consensus.utils.arrays import Array

#: The errors' axis is logarithmic if the largest is over this many times the smallest.
_WIDE_RANGE = 20
#: Each value gets a tick if all are this share of the axis apart.
_TICK_ROOM = 0.09
#: The most crosses that stand on top of each other.
_MAX_CROSSES = 5


def error_labels(results: SweepResults) -> dict[str, str]:
    """Return the columns to plot, with their labels."""
    labels = {
        "tracking_error": f"tracking error ({results.unit})",
        "position_error": f"position error between arms ({results.unit})",
    }
    with_tools = any(row["tool_error"] is not None for row in results.rows)
    return {**labels, "tool_error": "tool error (m)"} if with_tools else labels


def sweep_figure(results: SweepResults, key: str) -> Figure:
    """Plot each error against a key, with a line for each combination of the other keys."""
    labels, values = error_labels(results), results.grid[key]
    numeric = all(type(value) in (int, float) for value in values)
    lines = _lines(results, key)
    width = min(max(10, 1.5 + 0.16 * max(map(len, lines))), 20)  # two names fit side by side
    height = 3.4 + 0.1 * min(len(lines), 10)
    figure = new_figure(1, len(labels), width=width / len(labels), height=height)
    for axes, (column, label) in zip(figure.axes, labels.items(), strict=True):
        crosses: Counter[float] = Counter()
        for number, (name, style) in enumerate(line_styles(list(lines)).items()):
            # Over named values, the lines' points stand side by side.
            shift = 0.5 * ((number + 0.5) / len(lines) - 0.5)
            places = values if numeric else np.arange(len(values)) + shift
            _plot_errors(axes, places, lines[name], column, {**style, "ls": "-" * numeric})
            for place, setting in zip(places, lines[name], strict=True):
                if setting.failed:
                    _mark_failure(axes, place, style["color"], crosses[place])
                    crosses[place] += 1
        axes.set_ylabel(label)
        _scale_errors(axes, [e for setting in results.settings for e in setting.errors(column)])
        (_number_axis if numeric else _name_axis)(axes, values)
        axes.set_xlabel(escape_math(_key_label(key, results.unit)))
    if len(lines) > 1:
        add_legend(figure, list(lines))
    return figure


def _lines(results: SweepResults, key: str) -> dict[str, list[Setting]]:
    """Return the settings of each line by its name, in the order of the key's values."""
    others = [other for other in results.keys if other != key and len(results.grid[other]) > 1]
    names = [other.rpartition(".")[2] for other in others]
    if len(set(names)) < len(names) or any(name.isdecimal() for name in names):
        names = others
    lines: dict[str, list[Setting]] = {}
    for setting in results.settings:
        texts = (value_text(setting.values[other]) for other in others)
        name = ", ".join(map("{} = {}".format, names, texts))
        lines.setdefault(name, []).append(setting)
    return lines


def _plot_errors(
    axes: Axes, places: Any, settings: Sequence[Setting], column: str, style: dict[str, Any]
) -> None:
    """Draw the medians, and for several seeds a dot for each, on a bar that spans them."""
    medians = drawable(np.array([setting.median(column) for setting in settings], dtype=float))
    order, colour = np.argsort(places), style["color"]
    axes.plot(np.take(places, order), medians[order], **style)
    for place, setting, median in zip(places, settings, medians, strict=True):
        if len(errors := drawable(np.array(setting.errors(column)))) > 1:
            axes.plot([place] * len(errors), errors, "_-", color=colour, lw=1, ms=9, alpha=0.6)
        face = colour if setting.followed else "white"
        axes.plot(place, median, "o", color=colour, markerfacecolor=face, ms=4.5, zorder=3)


def _mark_failure(axes: Axes, place: float, colour: Any, below: int) -> None:
    """Put a cross above the plot, over the `below` others at this place."""
    height = 1.04 + 0.04 * min(below, _MAX_CROSSES - 1)
    transform = axes.get_xaxis_transform()
    axes.plot(place, height, "x", color=colour, mew=2, transform=transform, clip_on=False)


def _scale_errors(axes: Axes, errors: Sequence[float]) -> None:
    if not errors:
        axes.text(0.5, 0.5, "no run has this error", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif min(errors) > FLOOR and max(errors) > _WIDE_RANGE * min(errors):
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.08 * min(max(errors), 1e30) or 1)


def _number_axis(axes: Axes, values: Sequence[float]) -> None:
    """Span all values, those whose runs failed too, on the scale that spreads them best."""
    ticks = np.sort(np.array(values, dtype=float))
    if len(ticks) > 2:
        least = np.abs(ticks[ticks != 0]).min()
        if ticks[0] > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=least)
        if _least_gap(axes.xaxis.get_transform().transform(ticks)) < 2 * _least_gap(ticks):
            axes.set_xscale("linear")
    scale = axes.xaxis.get_transform()
    places = scale.transform(ticks)
    margin = 0.06 * (np.ptp(places) or abs(places[0]) or 1)
    axes.set_xlim(*scale.inverted().transform(np.array([places[0] - margin, places[-1] + margin])))
    if _least_gap(places) > _TICK_ROOM:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)


def _least_gap(places: Array) -> float:
    """Return the least distance between sorted places, as a share of their range."""
    return float(np.diff(places).min() / np.ptp(places)) if len(places) > 1 else 1.0


def _name_axis(axes: Axes, values: Sequence[Any]) -> None:
    width = max(44 // len(values), 12)
    names = [textwrap.fill(value_text(value), width, max_lines=4) for value in values]
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if len(values) > 4 else {}
    axes.set_xticks(range(len(values)), list(map(escape_math, names)), **slant)
    axes.set_xlim(-0.5, len(values) - 0.5)


def _key_label(key: str, joint_unit: str) -> str:
    """Add the key's unit. One that depends on the kind of joint is known only if all turn."""
    unit = key_unit(key)
    if joint_unit != "rad" and ("rad" in unit or "N·m" in unit):
        unit += " on a joint that turns"
    return f"{key} ({unit})" if unit else key
