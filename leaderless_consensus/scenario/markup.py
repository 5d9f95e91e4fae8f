"""Tell Xacro from plain URDF, and make a file's start fit for a strict parser."""

from __future__ import annotations

import re

_INERT = re.compile(r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)", re.DOTALL)
_DECLARATION = re.compile(r"<\?xml\s[^<>]*\?>")
_XACRO = re.compile(r"<xacro:|<(?:origin|axis|limit|mass|inertia|dynamics|mimic)\s[^<>]*\$[({]")


def is_xacro(text: str, named_so: bool = False) -> bool:
    """Tell whether the text needs Xacro. A comment, or a leftover `xmlns:xacro`, does not count."""
    live = _INERT.sub("", text)
    return bool(_XACRO.search(live) or (named_so and re.search(r"\$[({]", live)))


def undeclared(text: str) -> str:
    """Drop the XML declaration, which may follow no blank line, and keep every line in place."""
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
