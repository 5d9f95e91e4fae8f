"""The panel beside the scene, and the name of the browser's tab."""

import html
from collections.abc import Iterable

import viser

#: The panel's width, in pixels.
_WIDTH = 360
#: The style of a block of small text in the panel.
SMALL_TEXT = "margin: 0.5em 12px; font-size: 0.75em; overflow-wrap: anywhere"


class Panel:
    """The title, and the notes at the bottom. What is added later stands between them."""

    def __init__(self, gui: viser.GuiApi) -> None:
        gui.main_panel.dock_right()
        gui.main_panel.set_width(_WIDTH)
        self._gui, self._notes = gui, gui.add_html("", order=1e9)

    def describe(self, title: str, notes: Iterable[str]) -> None:
        """Name the panel and the tab, and replace the notes."""
        self._gui.set_panel_label(title)
        # viser cannot name the tab, and runs no <script>. An empty image's handler does run.
        handler = 'onerror="document.title = this.alt"'
        tab = f'<img hidden src="data:," alt="{html.escape(title)}" {handler}>'
        paragraphs = (f'<p style="{SMALL_TEXT}">{html.escape(note)}</p>' for note in notes)
        self._notes.content = tab + "".join(paragraphs)
