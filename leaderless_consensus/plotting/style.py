"""Colours, grids and legends, shared by every figure."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

#: Above this many agents, a legend would hide the data, and the lines get thinner.
MAX_NAMED = 10
_PALETTE = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7",
    "#56b4e9", "#7f7f7f", "#8c564b", "#6a3d9a", "#000000",
)  # fmt: skip


@contextmanager
def default_style() -> Iterator[None]:
    """Draw with Matplotlib's defaults. A user's matplotlibrc may ask for LaTeX, or a lost font."""
    with matplotlib.style.context(["default", {"axes.titley": 1.0}]):  # else it searches for room
        yield


def can_draw(text: str) -> bool:
    """Tell whether the figures' font has every character. It lacks Chinese, for one."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return set(map(ord, text)) <= font.get_charmap().keys()


def escape_math(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def line_styles(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return the keyword arguments that draw each name's lines."""
    if len(names) <= MAX_NAMED:
        return {name: {"color": c, "lw": 1.1} for name, c in zip(names, _PALETTE, strict=False)}
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(names)))
    return {name: {"color": tuple(c), "lw": 0.5} for name, c in zip(names, colours, strict=True)}


def new_figure(rows: int, columns: int, *, width: float = 3.6, height: float = 2.3) -> Figure:
    """Return a grid of time plots for `save_figure`. Sizes are inches for each plot."""
    figure = Figure(figsize=(width * columns, height * rows + 0.4))
    for axes in figure.subplots(rows, columns, sharex=True, squeeze=False)[-1]:
        axes.set_xlabel("time (s)")
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.locator_params(nbins=5)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def add_legend(figure: Figure, names: Sequence[str], drawn: Sequence[str] = ()) -> None:
    """Name the lines above the plots; of many, only a few along the colour scale.

    If only some of the `names` are `drawn`, they keep the colours that they have among all.
    """
    styles, names = line_styles(names), drawn or names
    if len(names) > MAX_NAMED:
        names = [names[i] for i in np.linspace(0, len(names) - 1, 5).astype(int)]
    handles = [Line2D([], [], color=styles[name]["color"], lw=2) for name in names]
    entry_width = 0.75 + 0.075 * max(map(len, names))  # in inches
    columns = min(len(names), 5, max(int(figure.get_figwidth() / entry_width), 1))
    # An empty title makes room, which the layout does not do for a figure's legend.
    figure.suptitle(" \n" * ((len(names) - 1) // columns) + " ", fontsize=14)
    # Before 3.10, it leaves out a label that starts with an underscore.
    labels = [" " * name.startswith("_") + escape_math(name) for name in names]
    figure.legend(handles, labels, loc="upper center", ncol=columns, frameon=False)
