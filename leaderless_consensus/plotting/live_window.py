"""A window that shows the last half minute of a run that is still going."""

import math
from collections import deque
from pathlib import Path

import numpy as np
from matplotlib import pyplot

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.plotting.panels import FLOOR
from leaderless_consensus.plotting.style import MAX_NAMED, default_style, line_styles
from leaderless_consensus.results.consensus_errors import ConsensusErrors
from leaderless_consensus.results.folder import TRACE, saved_scenario
from leaderless_consensus.results.trace_layout import TraceLayout
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.utils.arrays import Array

#: The length of the time axis, in seconds.
_SPAN = 30.0


class LiveWindow:
    """Draws the position error and the first arms' tracking or tool errors from a folder."""

    @default_style()
    def __init__(self, folder: Path) -> None:
        self._figure, self._axes = pyplot.subplots(num="leaderless_consensus", figsize=(8.5, 4))
        if not self._figure.canvas.required_interactive_framework:
            raise ConsensusError(
                "--plot cannot open a window. It needs a screen, and Tk or Qt for Matplotlib "
                "(apt install python3-tk, or pip install PySide6). The run goes on without it."
            )
        scenario = saved_scenario(folder)
        layout, names = TraceLayout(scenario), list(scenario.agents)[:MAX_NAMED]
        self._errors = ConsensusErrors(scenario, layout)
        self._columns = [int(layout.indices(name, scenario.plotted_error(name))) for name in names]
        labels = [name + " tool" * (name in layout.tools) for name in names]
        unit = joint_units(scenario.agents.values()).position
        unit += "; a tool's in m" * bool(layout.tools)
        self._trace, self._read = folder / TRACE, 0
        self._points: deque[Array] = deque(maxlen=math.ceil(_SPAN * scenario.data["trace_rate"]))
        styles = {"arms apart": {"color": "black", "lw": 2.0}, **line_styles(labels)}
        self._lines = [self._axes.plot([], [], label=n, **style)[0] for n, style in styles.items()]
        self._axes.set(xlabel="time (s)", ylabel=f"error ({unit})", yscale="log", ylim=(1e-4, 1))
        self._axes.minorticks_off()
        self._axes.grid(alpha=0.25)
        self._axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        self._figure.subplots_adjust(left=0.1, right=0.82, top=0.96, bottom=0.13)
        pyplot.show(block=False)

    @default_style()
    def update(self) -> None:
        """Show the rows that the trace has gained."""
        if not len(rows := self._new_rows()):
            return
        apart = self._errors.of(rows)["position_error"]
        self._points.extend(np.c_[rows[:, 0], apart, rows[:, self._columns]])
        t, *curves = np.array(self._points).T
        shown = np.where((np.array(curves) > FLOOR) & (np.array(curves) < 1e30), curves, np.nan)
        for line, curve in zip(self._lines, shown, strict=True):
            line.set_data(t, curve)
        if np.isfinite(shown).any():
            self._axes.set_ylim(np.nanmin(shown) / 2, np.nanmax(shown) * 2)
        self._axes.set_xlim(max(t[-1] - _SPAN, 0), max(t[-1], 5))
        self._figure.canvas.draw_idle()

    @default_style()
    def process_events(self) -> bool:
        """Handle the mouse and the keyboard, and tell whether the window is still open."""
        self._figure.canvas.flush_events()
        return pyplot.fignum_exists(self._figure.number)

    def _new_rows(self) -> Array:
        if not self._trace.exists():
            return np.zeros(0)
        with self._trace.open("rb") as file:
            file.seek(self._read)
            lines = file.read().split(b"\n")[:-1]
        self._read += sum(map(len, lines)) + len(lines)
        rows = [line.decode().split(",") for line in lines if not line.startswith(b"t,")]
        return np.array(rows, dtype=float)
