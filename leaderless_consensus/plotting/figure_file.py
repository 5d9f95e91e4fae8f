"""Lay a figure out once, and save it."""

import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
#: A logarithmic axis that spans this ratio has at least two powers of ten to read it by.
_WIDE_SPAN = 100.0
#: The default compression of a PNG takes nearly twice as long, and saves under a tenth.
_OPTIONS: dict[str, Any] = {".png": {"pil_kwargs": {"compress_level": 2}}}


def save_figure(figure: Figure, *paths: Path, dpi: float) -> None:
    """Write the figure to each path, in the format that its suffix names."""
    figure.set_dpi(dpi)
    for axes in figure.axes:
        _simplify_logarithmic_ticks(axes)
    figure.tight_layout(pad=0.4, w_pad=1.0)
    if hasattr(figure, "set_layout_engine"):  # with any engine, 3.6 and later draw each file twice
        figure.set_layout_engine(None)
    for path in paths:
        figure.savefig(path, dpi=dpi, **_OPTIONS.get(path.suffix, {}))


def _simplify_logarithmic_ticks(axes: Axes) -> None:
    """Minor ticks, and exponents set as mathematics, would take half of a figure's time."""
    if axes.get_yscale() == "log":
        low, high = axes.get_ylim()
        if high >= _WIDE_SPAN * low:
            axes.yaxis.set_minor_locator(NullLocator())
            axes.yaxis.set_major_formatter(_power_of_ten)


def _power_of_ten(value: float, _position: float) -> str:
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)
