"""YAML as plain data that remembers where each value was written.

PyYAML parses. The tree is built here from its events, to keep line numbers, to read `1e-3` as a
number, to refuse duplicate keys, and to bound nesting and aliases before they cost anything.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import yaml

from leaderless_consensus.errors import ScenarioError

#: The deepest nesting that a document may have.
MAX_DEPTH = 32
#: The most values that it may have, with its aliases expanded.
MAX_VALUES = 1_000_000

#: The keys and list indices that lead to a value.
KeyPath = tuple[Any, ...]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
#: Two whole numbers with a comma between, unless they are part of a longer list with no spaces.
_DECIMAL_COMMA = re.compile(r"(?<![0-9.,])(?<!,-)[0-9]+,[0-9]+(?![0-9.]|,\S)")
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TOO_DEEP = f"nesting is deeper than the limit of {MAX_DEPTH}"
_NULLS = ("", "~", "null")


class YamlDocument:
    """The `data` of one YAML text, and errors that point into it."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._text = text.split("\n")
        self._lines: dict[KeyPath, int] = {}
        self._aliases: dict[KeyPath, KeyPath] = {}
        self._overrides: dict[KeyPath, str] = {}
        self._anchors: dict[str, tuple[Any, int, KeyPath]] = {}
        self._values = 0
        self.data: Any = None
        try:
            events = yaml.parse(text, Loader=_LOADER)
            for count, _ in enumerate(e for e in events if isinstance(e, yaml.DocumentStartEvent)):
                if count:
                    raise self.error((), "holds several YAML documents; remove the second '---'")
                self.data = self._build(next(events), events, ())
        except yaml.YAMLError as error:
            raise self._syntax_error(error) from error

    def override(self, assignment: str) -> None:
        """Apply `dotted.key=VALUE`. The value is YAML, and null removes the key."""
        dotted, equals, text = assignment.partition("=")
        source = f"--set {assignment}"
        if not equals or not dotted.strip():
            raise ScenarioError(f"{source}: expected dotted.key=VALUE")
        parent, path = self.data, []
        *parents, last = dotted.strip().split(".")
        for key in parents:
            path.append(_index(parent, key, source))
            if isinstance(parent, dict) and parent.get(key) is None:
                parent[key] = {}
                self._overrides[tuple(path)] = source
            parent = parent[path[-1]]
        path.append(_index(parent, last, source))
        parent[path[-1]] = YamlDocument(text, source).data
        self._overrides[tuple(path)] = source
        if parents == ["agents"] and parent[last] is None:  # in a file, null is an empty block
            del parent[last]

    def has(self, path: KeyPath) -> bool:
        """Tell whether the file or an override gives a value at `path`."""
        value = self.data
        try:
            for key in path:
                value = value[key]
        except (KeyError, IndexError, TypeError):
            return False
        return True

    def error(self, path: KeyPath, problem: str) -> ScenarioError:
        """Return an error that gives the file, the line and the key of the value at `path`."""
        key = ".".join(map(str, path)) + ": " if path else ""
        for length in range(len(path), -1, -1):
            prefix = path[:length]
            if prefix in self._overrides:
                return ScenarioError(f"{self._overrides[prefix]}: {key}{problem}")
        line = self._line(path)
        if line is None:
            return ScenarioError(f"{self.source}: {key}{problem}")
        comma = _DECIMAL_COMMA.search("".join(self._text[line : line + 1]).partition("#")[0])
        if comma:
            problem += f" (if {comma[0]} has a decimal comma, write {comma[0].replace(',', '.')})"
        return ScenarioError(f"{self.source}:{line + 1}: {key}{problem}")

    def _line(self, path: KeyPath) -> int | None:
        for length in range(len(path), 0, -1):
            prefix = path[:length]
            if length < len(path) and prefix in self._aliases:
                return self._line(self._aliases[prefix] + path[length:])
            if prefix in self._lines:
                return self._lines[prefix]
        return None

    def _build(self, event: Any, events: Iterator[Any], path: KeyPath) -> Any:
        self._lines.setdefault(path, _line_of(event))
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.error(path, f"*{event.anchor} names no anchor that ends above it")
            value, size, self._aliases[path] = self._anchors[event.anchor]
            self._count(size, path)
            return self._copy(value, path, len(path))
        self._count(1, path)
        self._check_depth(len(path), path)
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                value.append(self._build(item, events, (*path, len(value))))
        else:
            value = self._mapping(events, path)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before, path)
        return value

    def _mapping(self, events: Iterator[Any], path: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(path, "a key must be a plain word")
            key = event.value.strip()
            here = (*path, key)
            first, self._lines[here] = self._lines.get(here), _line_of(event)
            if key in mapping:
                raise self.error(here, f"duplicate key, first given on line {(first or 0) + 1}")
            mapping[key] = self._build(next(events), events, here)
        merged = mapping.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise self.error((*path, "<<"), "only mappings can be merged")
            mapping.update({key: value for key, value in base.items() if key not in mapping})
        if (*path, "<<") in self._aliases:
            self._aliases[path] = self._aliases[(*path, "<<")]
        return mapping

    def _scalar(self, event: Any, path: KeyPath) -> Any:
        text = event.value
        if "\ufffd" in text:
            raise self.error(path, "holds bytes that are not UTF-8; save the file as UTF-8")
        if event.style:
            return text
        text = text.strip()
        number = text.replace("\N{MINUS SIGN}", "-")
        if _INTEGER.fullmatch(number):
            return int(number)
        if _FLOAT.fullmatch(number) and math.isfinite(float(number)):
            return float(number)
        if _FLOAT.fullmatch(number) or _NOT_FINITE.fullmatch(number):
            raise self.error(path, f"{text} is not a finite number (NaN and infinity are refused)")
        return None if text.lower() in _NULLS else _WORDS.get(text.lower(), text)

    def _copy(self, value: Any, path: KeyPath, depth: int) -> Any:
        self._check_depth(depth, path)
        if isinstance(value, dict):
            return {key: self._copy(item, path, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, path, depth + 1) for item in value]
        return value

    def _check_depth(self, depth: int, path: KeyPath) -> None:
        if depth > MAX_DEPTH:
            raise self.error(path[:4], _TOO_DEEP)

    def _count(self, values: int, path: KeyPath) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self.error(path, f"with aliases expanded, over the limit of {MAX_VALUES} values")

    def _syntax_error(self, error: yaml.YAMLError) -> ScenarioError:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            return ScenarioError(f"{self.source}: is not a text file: {str(error).splitlines()[0]}")
        problem = f"not valid YAML: {getattr(error, 'problem', '')}"
        if "nesting depth" in problem:  # libyaml reads ahead, and may reach its own limit first
            problem = _TOO_DEEP
        if "\t" in "".join(self._text[mark.line : mark.line + 1]):
            problem = "a tab is not allowed here; use spaces"
        return ScenarioError(f"{self.source}:{mark.line + 1}: {problem}")


def needs_quotes(text: str) -> bool:
    """Tell whether this text, written without quotes, would be read as something else."""
    number = text.strip().replace("\N{MINUS SIGN}", "-")
    is_word = number.lower() in (*_NULLS, *_WORDS)
    return bool(is_word or _FLOAT.fullmatch(number) or _NOT_FINITE.fullmatch(number))


def _line_of(event: Any) -> int:
    return event.start_mark.line


def _index(parent: Any, key: str, source: str) -> Any:
    if isinstance(parent, dict):
        return key
    if not isinstance(parent, list):
        raise ScenarioError(f"{source}: '{key}' follows a key that holds a single value")
    if not key.isdecimal() or int(key) >= len(parent):
        problem = f"the list has no entry '{key}'; it has {len(parent)}, numbered from 0"
        raise ScenarioError(f"{source}: {problem}")
    return int(key)
