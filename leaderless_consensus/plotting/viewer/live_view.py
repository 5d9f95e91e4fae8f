"""Show a running group: its arms, each agent's state, the speed scaling and the errors."""

import html
from collections import deque

import numpy as np
import viser

from leaderless_consensus.plotting.viewer.error_plot import ErrorPlot
from leaderless_consensus.plotting.viewer.live_group import LiveGroup
from leaderless_consensus.plotting.viewer.scene import TRAIL, Scene
from leaderless_consensus.plotting.viewer.scene_layout import SceneLayout
from leaderless_consensus.plotting.viewer.side_panel import SMALL_TEXT, Panel
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.ticker import Ticker

#: How often `update` should be called, in Hz.
FRAME_RATE = 20
#: How often the panel is drawn. So is the scene, while no browser shows it.
_PANEL_RATE = 4
_LEGEND = "In colour: where each tool has been. An arm that is not heard is a dashed line."


class LiveView:
    """It keeps the last `TRAIL` seconds, and no more."""

    def __init__(self, server: viser.ViserServer, waiting_for: str) -> None:
        self._server, self._panel = server, Panel(server.gui)
        self._panel.describe("Waiting for a run", [f"Nothing has come on {waiting_for} yet."])
        self._states = server.gui.add_html("")
        self._plot, self._redraw = ErrorPlot(server.gui, "seconds from now"), Ticker(_PANEL_RATE)
        self._shown: tuple[LiveGroup, Scene] | None = None
        self._errors: deque[list[float]] = deque(maxlen=round(TRAIL * FRAME_RATE))
        self._trails: dict[str, deque[Array]] = {}

    def open(self, group: LiveGroup, layout: SceneLayout) -> None:
        """Show this group in place of any other."""
        self._server.scene.reset()
        self._shown = group, Scene(self._server, layout, references=False)
        for drawn in self._shown[1].arms.values():
            drawn.show_unheard()
        self._panel.describe(layout.playback.title, (_LEGEND, *layout.notices))
        self._errors.clear()
        self._trails = {name: deque(maxlen=self._errors.maxlen) for name in group.q}

    def update(self, now: float) -> None:
        """Show what is current at the steady time `now`."""
        if self._shown is None:
            return
        (group, scene), due = self._shown, self._redraw.due(now)
        errors = (error.at(now) for error in group.errors.values())
        self._errors.append([now, *(np.nan if error is None else error for error in errors)])
        watched = due or self._server.get_clients()
        with self._server.atomic():
            for name, drawn in scene.arms.items():
                if (q := group.q[name].at(now)) is None:
                    self._trails[name].clear()
                    drawn.show_unheard()
                    continue
                self._trails[name].append(drawn.arm.visual.tool_position(q))
                if watched:
                    drawn.show(q, np.array(self._trails[name]))
        if due:
            self._states.content = _table(group, now) + _watchdog(now)
            self._draw_errors(group, now)

    def _draw_errors(self, group: LiveGroup, now: float) -> None:
        rows = [row for row in self._errors if row[0] > now - TRAIL]
        columns = np.transpose([[now - TRAIL] + [np.nan] * len(group.errors), *rows])
        self._plot.draw(group.scenario, columns[0] - now, columns[1:])


def _watchdog(now: float) -> str:
    """Return a veil that covers the page unless it is replaced within 3 s.

    The browser times it, so the arms do not look live once this process or its connection is gone.
    """
    style = (
        "position: fixed; inset: 0; z-index: 99; display: grid; place-items: center; "
        "background: #ffffffe0; color: #d00000; font-size: 2em; pointer-events: none; "
        "visibility: hidden; animation: appear 0s 3s forwards"
    )
    return (
        "<style>@keyframes appear {to {visibility: visible}}</style>"
        f'<div id="watchdog" data-at="{now}" style="{style}">Not live: the viewer is silent</div>'
    )


def _table(group: LiveGroup, now: float) -> str:
    """Return a row for the speed scaling and for each agent. What needs attention is red."""
    speed = group.speed_scaling(now)
    rows = [("Speed scaling", speed, False)]
    for name, latest in group.statuses.items():
        state, status = group.state(name, now), latest.at(now)
        if no_arm := status is not None and group.q[name].at(now) is None:
            state += "; arm not heard"
        rows.append((name, state, status is None or no_arm or bool(status.get("fault"))))
    cells = (
        f'<tr><th style="text-align: left; padding-right: 1em">{html.escape(name)}</th>'
        f'<td style="color: {"#d00000" if alarming else "inherit"}">{html.escape(text)}</td></tr>'
        for name, text, alarming in rows
    )
    return f'<table id="states" style="{SMALL_TEXT}; font-size: 0.85em">{"".join(cells)}</table>'
