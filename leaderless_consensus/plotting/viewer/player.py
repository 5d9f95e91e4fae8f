"""Play a recorded or predicted motion, with a time slider."""

import time

import viser

from leaderless_consensus.plotting.viewer.error_plot import ErrorPlot
from leaderless_consensus.plotting.viewer.scene import Scene
from leaderless_consensus.plotting.viewer.scene_layout import SceneLayout
from leaderless_consensus.plotting.viewer.side_panel import Panel

_FRAME_RATE = 30
_LEGEND = "White: each tool's reference path. In colour: where it has been."


class Player:
    """The scene, and the panel with its slider and a recorded run's errors."""

    def __init__(self, server: viser.ViserServer, layout: SceneLayout) -> None:
        self._server, self._scene, gui = server, Scene(server, layout), server.gui
        self._start, self._end = round(float(layout.t[0]), 2), round(float(layout.t[-1]), 2)
        self._end = max(self._end, self._start + 0.01)
        playback = layout.playback
        Panel(gui).describe(playback.title, (_LEGEND, *layout.notices))
        self._button, self._playing = gui.add_button("Pause"), True
        self._button.on_click(self._toggle)
        self._slider = gui.add_slider("Time (s)", self._start, self._end, 0.01, self._start)
        self._plot = None
        if playback.errors is not None:
            self._plot = ErrorPlot(gui, "time (s)")
            self._plot.draw(playback.scenario, playback.t, playback.errors)
            self._plot.mark(self._start)

    def run(self) -> None:
        """Keep the scene at the slider's time, until interrupted. It waits while nobody looks."""
        shown = now = self._slider.value
        last = time.monotonic()
        while True:
            time.sleep(1 / _FRAME_RATE)
            elapsed = time.monotonic() - last
            last += elapsed
            if self._slider.value != shown:
                now = self._slider.value
            elif self._playing and self._server.get_clients():
                now = now + elapsed if now + elapsed <= self._end else self._start
                self._slider.value = round(now, 2)  # type: ignore[misc]
            else:
                continue
            self._scene.show(shown := round(now, 2))
            if self._plot:
                self._plot.mark(shown)

    def _toggle(self, _: object) -> None:
        self._playing = not self._playing
        self._button.label = "Pause" if self._playing else "Play"
