"""The communication graph, with its roots."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.plotting.style import MAX_NAMED, escape_math, line_styles
from leaderless_consensus.results.results import Results

#: With more agents than this, there is no room for names or arrowheads.
_MAX_LABELLED = 100


def graph_figure(results: Results) -> Figure:
    """The communication graph. Each arrow points to the agent that receives. Squares are roots,
    the agents whose proposals decide the motion. A number beside a root is its weight.
    """
    scenario = results.scenario
    graph = Graph(scenario.neighbours)
    names, few = graph.names, len(graph.names) <= MAX_NAMED
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
    places = dict(zip(names, np.c_[np.cos(angles), np.sin(angles)], strict=True))
    figure = Figure(figsize=(5.6, 4.2) if few else (7.2, 7.2))
    axes = figure.add_subplot(aspect=1, xlim=(-1.5, 1.5), ylim=(-1.45, 1.45))
    axes.set_axis_off()
    edges = [(places[edge["from"]], places[edge["to"]]) for edge in scenario.data["edges"]]
    if len(names) > _MAX_LABELLED:
        axes.add_collection(LineCollection(edges, colors="0.5", linewidths=0.2))
    else:
        gap, head, width = (12, 14, 1.2) if few else (5, 8, 0.5)
        style: dict[str, Any] = {
            "shrinkA": gap,
            "shrinkB": gap,
            "mutation_scale": head,
            "lw": width,
            "color": "0.4",
        }
        for edge in edges:
            axes.add_patch(
                FancyArrowPatch(*edge, arrowstyle="-|>", connectionstyle="arc3,rad=0.1", **style)
            )
    roots = {int(i) for members in graph.sources for i in members}
    weights = graph.root_weights() if len(graph.sources) == 1 else None
    for i, (name, style) in enumerate(line_styles(names).items()):
        shape: dict[str, Any] = {"marker": "s", "mec": "black"} if i in roots else {"marker": "o"}
        axes.plot(*places[name], color=style["color"], ms=16 if few else 7, **shape)
        (x, y), label = places[name], escape_math(name)
        if few:
            side = "center" if abs(x) < 0.1 else "left" if x > 0 else "right"
            label = escape_math(textwrap.fill(name, 64 if side == "center" else 14))
            label += f"\nroot, {weights[i]:.2g}" if i in roots and weights is not None else ""
            out = 1.3 if side == "center" else 1.17
            axes.text(out * x, out * y, label, ha=side, va="center")
        elif len(names) <= _MAX_LABELLED:
            turn, side = np.degrees(angles[i]) + 180 * (x < 0), "right" if x < 0 else "left"
            radial: dict[str, Any] = {"rotation": turn, "rotation_mode": "anchor", "size": 8}
            axes.text(1.05 * x, 1.05 * y, label, ha=side, va="center", **radial)
    return figure
