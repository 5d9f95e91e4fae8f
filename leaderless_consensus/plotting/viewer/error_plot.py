"""The errors on a logarithmic axis, in the panel.

It is SVG. viser's own plot would need all of its data again for each move of the time marker, and
cannot leave a gap where an agent was not heard.
"""

import html
import math
from typing import Any

import numpy as np
import viser
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from leaderless_consensus.plotting.style import line_styles
from leaderless_consensus.plotting.viewer.playback import plotted_agents
from leaderless_consensus.plotting.viewer.side_panel import SMALL_TEXT
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array

#: The picture's size and the edges of its axes, in pixels at the panel's usual width.
_WIDTH, _HEIGHT = 360, 215
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 346, 8, 180
#: The axis goes no further. An error beyond it is drawn at its end.
_SMALLEST, _LARGEST = 1e-9, 1e6


def agent_colours(scenario: Scenario) -> dict[str, str]:
    """Return the colour of each agent's curve and tool, as #rrggbb. They repeat after ten."""
    colours = [to_hex(style["color"]) for style in line_styles(plotted_agents(scenario)).values()]
    return {name: colours[i % len(colours)] for i, name in enumerate(scenario.agents)}


class ErrorPlot:
    """A legend, the curves, and a line that marks one time."""

    def __init__(self, gui: viser.GuiApi, time_label: str) -> None:
        self._picture, self._marker = gui.add_html(""), gui.add_html("")
        self._time_label, self._span = time_label, (0.0, 1.0)

    def draw(self, scenario: Scenario, t: Array, errors: Array) -> None:
        """Draw the position error and that of each of `plotted_agents`, (curves, times).

        NaN leaves a gap.
        """
        self._span = t[0], t[-1]
        x, decades = self._x(t), np.log10(errors.clip(_SMALLEST, _LARGEST))
        known = np.floor(decades[errors > _SMALLEST])  # an exact 0 must not stretch the axis
        low, high = (int(known.min()), int(known.max()) + 1) if known.size else (-4, 0)
        parts = [self._axes(low, high)]
        names, colours = plotted_agents(scenario), agent_colours(scenario)
        tools = scenario.with_tools
        styles = [("arms apart", "#000000", 2.0)]
        styles += [(name + " tool" * (name in tools), colours[name], 1.2) for name in names]
        for (_, colour, width), curve in zip(styles, decades, strict=True):
            path = _path(x, np.interp(curve, (low, high), (_BOTTOM, _TOP)))
            parts.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>')
        unit = joint_units(scenario.agents.values()).position + "; a tool's in m" * bool(tools)
        legend = " ".join(
            f'<span style="white-space: nowrap; margin-right: 0.5em">'
            f'<b style="color: {colour}">━</b> {html.escape(label)}</span>'
            for label, colour, _ in styles
        )
        self._picture.content = (
            f'<p style="{SMALL_TEXT}"><b>Error ({unit})</b><br>{legend}</p>'
            f'<svg id="errors" viewBox="0 0 {_WIDTH} {_HEIGHT}" font-size="11" '
            f'stroke-linejoin="round" style="display: block; width: 100%">{"".join(parts)}</svg>'
        )

    def mark(self, time: float) -> None:
        """Move the marker. It is a picture of its own, which lies over the curves."""
        place = "position: absolute; bottom: 0; width: 100%; pointer-events: none"
        self._marker.content = (
            f'<div style="position: relative"><svg id="time-marker" style="{place}" '
            f'viewBox="0 0 {_WIDTH} {_HEIGHT}"><path d="M{self._x(time):.1f} {_TOP}V{_BOTTOM}" '
            'stroke="#d00000" stroke-width="1.5"/></svg></div>'
        )

    def _x(self, t: Array | float) -> Any:
        return np.interp(t, self._span, (_LEFT, _RIGHT))

    def _axes(self, low: int, high: int) -> str:
        grid, labels = "", [((_LEFT + _RIGHT) / 2, _HEIGHT - 5.0, "middle", self._time_label)]
        for decade in range(high, low - 1, -math.ceil((high - low) / 6)):
            y = float(np.interp(decade, (low, high), (_BOTTOM, _TOP)))
            grid += f"M{_LEFT} {y:.1f}H{_RIGHT}"
            power = f'10<tspan dy="-5" font-size="9">{decade}</tspan>'
            labels.append((_LEFT - 5, y + 5, "end", power))
        for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*self._span):
            if self._span[0] - 1e-9 <= tick <= self._span[1] + 1e-9:
                grid += f"M{self._x(tick):.1f} {_TOP}V{_BOTTOM}"
                labels.append((self._x(tick), _BOTTOM + 14, "middle", f"{tick:g}"))
        return f'<path d="{grid}" stroke="#dddddd"/>' + "".join(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'
            for x, y, anchor, text in labels
        )


def _path(x: Array, y: Array) -> str:
    """Return SVG's path through the highest and the lowest point of each column of pixels."""
    starts = np.flatnonzero(np.diff(x.round(), prepend=-1))
    columns = x[starts], np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    steps, pen = [], "M"
    for at, top, bottom in np.transpose(columns).tolist():
        if math.isnan(top):
            pen = "M"
            continue
        steps.append(f"{pen}{at:.1f} {top:.1f}" + f"V{bottom:.1f}" * (bottom > top))
        pen = "L"
    return "".join(steps)
