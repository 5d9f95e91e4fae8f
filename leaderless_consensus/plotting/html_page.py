"""HTML for a report. Every piece of text is escaped here, and nothing is loaded from elsewhere."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape
from pathlib import Path

from leaderless_consensus.utils.process_pool import run_in_forks

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 66em; margin: 2em auto; padding: 0 1em;
       color: #1a1a1a; background: white; overflow-wrap: anywhere; }
h2 { border-top: 1px solid #ccc; margin-top: 2em; padding-top: 1em; }
h3 { margin: 1.8em 0 0; }
img { display: block; max-width: 100%; max-height: 95vh; margin: auto; }
figure { margin: 0; }
figcaption { color: #555; margin-bottom: 0.5em; }
.table { max-height: 26em; overflow: auto; margin: 0.8em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 0.2em 1.2em 0.2em 0; text-align: left; border-bottom: 1px solid #e5e5e5; }
th { position: sticky; top: 0; background: white; }
.alert { background: #fdecea; border-left: 4px solid #d00000; padding: 0.6em 1em;
         white-space: pre-line; }
pre { background: #f6f6f6; padding: 1em; white-space: pre-wrap; }
</style>
"""


class HtmlPage:
    """Collects the parts of one self-contained page."""

    def __init__(self, title: str) -> None:
        self._parts = [_HEAD, _tag("title", title), _tag("h1", title)]
        self._sections: list[tuple[int, Callable[[HtmlPage], None]]] = []

    def section(self, write: Callable[[HtmlPage], None], *, slow: bool = False) -> None:
        """Leave room for what `write` adds. `save` calls these on every core, the slow first."""
        self._sections.insert(0 if slow else len(self._sections), (len(self._parts), write))
        self._parts.append("")

    def heading(self, text: str, level: int) -> None:
        """Start a section."""
        self._parts.append(_tag(f"h{level}", text))

    def note(self, text: str) -> None:
        """Add a paragraph."""
        self._parts.append(_tag("p", text))

    def alert(self, text: str) -> None:
        """Add a paragraph that stands out."""
        self._parts.append(f'<p class="alert">{escape(text)}</p>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a table, which scrolls if it is long."""
        lines = ["".join(_tag("th", cell) for cell in header)]
        lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
        body = "\n".join(f"<tr>{line}</tr>" for line in lines)
        self._parts.append(f'<div class="table"><table>{body}</table></div>')

    def picture(self, path: Path, caption: str) -> None:
        """Embed a PNG or a GIF."""
        data = base64.b64encode(path.read_bytes()).decode()
        image = f'<img alt="{escape(caption)}" src="data:image/{path.suffix[1:]};base64,{data}">'
        self._parts.append(f"<figure>{_tag('figcaption', caption)}{image}</figure>")

    def listing(self, label: str, text: str) -> None:
        """Add text that is folded away."""
        self._parts.append(f"<details>{_tag('summary', label)}{_tag('pre', text)}</details>")

    def save(self, path: Path) -> None:
        """Write the page."""
        written = run_in_forks([partial(_html_of, write) for _, write in self._sections])
        for (place, _), html in zip(self._sections, written, strict=True):
            self._parts[place] = html
        text = "\n".join(filter(None, self._parts)) + "\n</html>\n"
        path.write_text(text, encoding="utf-8", errors="surrogateescape")  # as a folder was named


def _html_of(write: Callable[[HtmlPage], None]) -> str:
    page = HtmlPage("")
    page._parts.clear()
    write(page)
    return "\n".join(page._parts)


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"
