"""XML as ROS reads it, which is looser than the standard, with the line of each element."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from html import escape
from typing import cast
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from leaderless_consensus.errors import SettingError

_ATTRIBUTE = r"""\s*[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*')"""
#: Comments, character data, declarations, a document type and its entities, and opening tags.
_PIECE = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)"
    r"|<!DOCTYPE[^\[>]*(?:\[.*?(?:]\s*>|\Z)|>|\Z)"
    rf"|(<[\w:.-]+)((?:{_ATTRIBUTE})*)",
    re.DOTALL,
)
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufeff]")
#: Nothing in a link or a joint lies deeper than this.
_DEPTH = 8
#: A document whose elements nest deeper than this is refused.
_MAX_NESTING = 100
#: So is one with more elements than this.
_MAX_ELEMENTS = 100_000


class XmlElement(Element):
    """An element that knows where it starts."""

    line = 0

    def all(self, tag: str = "*") -> list[XmlElement]:
        """Return the children with this tag."""
        return [cast(XmlElement, child) for child in self if tag in ("*", child.tag)]

    def first(self, tag: str) -> XmlElement | None:
        """Return the child that ROS would use."""
        return next(iter(self.all(tag)), None)


def parse(text: str) -> XmlElement:
    """Return the <robot> element. No entity is expanded, and a prefix needs no namespace."""
    builder, parser = TreeBuilder(element_factory=XmlElement), expat.ParserCreate()
    opened: list[XmlElement] = []
    closed: list[XmlElement] = []
    numbers = itertools.count(1)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) >= _MAX_NESTING or next(numbers) > _MAX_ELEMENTS:
            limit = f"{_MAX_ELEMENTS} elements, nested {_MAX_NESTING} deep"
            problem = f"passes the limit of {limit}, at line {parser.CurrentLineNumber}"
            raise SettingError("model.path", problem)
        opened.append(cast(XmlElement, builder.start(tag, attributes)))
        opened[-1].line = parser.CurrentLineNumber

    def end(tag: str) -> None:
        builder.end(tag)
        closed[:] = [opened.pop()]

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    strict = _BARE_AMPERSAND.sub("&amp;", _PIECE.sub(_tidy, _CONTROL.sub("", text)))
    try:
        parser.Parse(strict, True)
    except expat.ExpatError as error:
        if opened or not closed or re.search(r"<(link|joint)\b", _from_line(strict, error)):
            inside = f", in the <{opened[-1].tag}> of line {opened[-1].line}" if opened else ""
            problem = f"{expat.ErrorString(error.code)} at line {error.lineno}{inside}"
            remedy = "Mend the tags there." if opened or closed else "Give a URDF or Xacro file."
            raise SettingError("model.path", f"is not valid XML: {problem}. {remedy}") from error
    if closed[0].tag != "robot":
        problem = f"is not a URDF: it starts with <{closed[0].tag}> and not <robot>"
        raise SettingError("model.path", f"{problem}. Convert an SDF or MJCF file first.")
    return closed[0]


def condensed(robot: XmlElement) -> str:
    """Return only the links, joints and materials, as strict XML, each on the line it was on."""
    bound = {key[6:] for key, value in robot.items() if key.startswith("xmlns:") and value}
    line = 1

    def strict(name: str) -> bool:
        prefix, colon, rest = name.partition(":")
        known = rest in bound if prefix == "xmlns" else not colon or prefix in bound
        return known and ":" not in rest

    def pieces(node: XmlElement, depth: int) -> Iterator[str]:
        nonlocal line
        yield "\n" * (node.line - line) + f"<{node.tag}"
        line = node.line
        yield from (f" {key}={_quoted(value)}" for key, value in node.items() if strict(key))
        children = [child for child in node.all() if strict(child.tag) and depth < _DEPTH]
        if node is robot:
            children = [child for child in children if child.tag in ("link", "joint", "material")]
        yield ">" if children else "/>"
        for child in children:
            yield from pieces(child, depth + 1)
        yield f"</{node.tag}>" if children else ""

    return "".join(pieces(robot, 0))


def _tidy(piece: re.Match[str]) -> str:
    """Make an opening tag strict XML. Of any other `_PIECE`, keep only the line breaks."""
    if piece[1] is None:
        return "\n" * piece[0].count("\n")
    attributes = re.findall(_ATTRIBUTE, piece[2])
    return " ".join((piece[1], *(attribute.replace("<", "&lt;") for attribute in attributes)))


def _from_line(text: str, error: expat.ExpatError) -> str:
    return text.split("\n", error.lineno - 1)[-1][error.offset :]


def _quoted(value: str) -> str:
    """Return an attribute's value on one line. `xml.sax` would load all of `urllib` for this."""
    return '"' + re.sub(r"[\t\n\r]", lambda space: f"&#{ord(space[0])};", escape(value)) + '"'
