"""Check a document's keys and types against `schema.json`, and explain what is wrong."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any

import jsonschema

from leaderless_consensus.errors import UnknownKeyError
from leaderless_consensus.scenario.misplaced_keys import INDEX, TYPO, misplaced_key_hint
from leaderless_consensus.scenario.yaml_document import KeyPath, YamlDocument
from leaderless_consensus.utils.block import FILL_IN
from leaderless_consensus.utils.text import listing, nearest

#: Keys whose values are option words, read in any letter case.
_OPTIONS = frozenset({"type", "adaptation", "engine", "preset", "command_type", "clock"})
_OPTIONS |= {"stop_together"}
_TYPES = {
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
    "string": "a word",
    "array": "a list",
    "object": "a mapping of keys",
    "null": "null",
}
_BOUNDS = {
    "minimum": "must be at least {}",
    "maximum": "must be at most {}",
    "exclusiveMinimum": "must be above {}",
    "minItems": "needs at least {} entries",
    "maxItems": "takes at most {} entries",
    "minProperties": "needs at least {} entries",
    "maxProperties": "is over the limit of {} entries",
}


@cache
def schema() -> dict[str, Any]:
    """Return the JSON Schema of scenario files."""
    return json.loads(Path(__file__).with_name("schema.json").read_text(encoding="utf-8"))


def suggest(word: object, valid: Collection[str]) -> str:
    """Return a hint at the valid word nearest to `word`, or else list the valid ones."""
    if meant := nearest(str(word), valid, 0.5):
        return f"did you mean '{meant}'?"
    return "expected one of " + ", ".join(list(valid)[:20])


def validate(document: YamlDocument) -> None:
    """Normalise option words in place, and raise a `ScenarioError` for the first mistake."""
    _lower_options(document.data)
    validator = jsonschema.Draft7Validator(schema())
    for error in validator.iter_errors(_without_nulls(document.data)):
        path = tuple(error.absolute_path)
        if error.validator == "additionalProperties":
            valid = error.schema["properties"]
            key = next(key for key in error.instance if key not in valid)
            problem = f"unknown key; {_hint(document, path, key, valid)}"
            raise UnknownKeyError(str(document.error((*path, key), problem)))
        raise document.error(path, _problem(error))


def _hint(document: YamlDocument, block: KeyPath, key: str, valid: Collection[str]) -> str:
    """Offer a key of the same block if this one is nearly it, and else the place of this one."""
    agents = document.data.get("agents")
    names = agents if isinstance(agents, dict) else ()
    part_of_one = any(key in name.split("_") for name in valid)  # as driver.topic for state_topic
    if key not in names and (part_of_one or nearest(key, valid, TYPO)):
        return suggest(key, valid)
    value = reduce(getitem, (*block, key), document.data)
    return misplaced_key_hint((*block, key), value, names, _key_paths()) or suggest(key, valid)


def _problem(error: Any) -> str:
    rule, expected = error.validator, error.validator_value
    if error.instance == FILL_IN:
        return f"init could not know this; replace {FILL_IN} as the comment above it says"
    got = json.dumps(error.instance, ensure_ascii=False)
    got = got if len(got) <= 40 else got[:37] + "..."
    if isinstance(error.instance, str) and re.fullmatch(r"[-+.0-9eE]*[0-9]", error.instance):
        got += "; write numbers without quotes"
    if rule == "type":
        kinds = [expected] if isinstance(expected, str) else expected
        keys = list(error.schema.get("properties", ()))
        which = f"; its keys are {listing(keys)}" if keys else ""
        return f"expected {' or '.join(_TYPES[kind] for kind in kinds)}, got {got}{which}"
    if rule == "enum":
        return f"{got} is not an option; {suggest(error.instance, expected)}"
    if rule == "const":
        return f"this release reads format {expected}, got {got}"
    if rule == "required":
        return f"missing key '{next(key for key in expected if key not in error.instance)}'"
    if rule in _BOUNDS:
        return f"{_BOUNDS[rule].format(expected)}, got {got}"
    return str(error.message)


def _lower_options(value: Any, parent: str = "") -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            if key in _OPTIONS and isinstance(item, str):
                value[key] = item.strip() if ":" in item else item.strip().lower()
            if key != "args" or parent not in ("model", "control"):  # those are a user's own
                _lower_options(item, key)


def _without_nulls(value: Any) -> Any:
    """Drop the keys that null unsets. A key that the schema has nowhere stays, to be reported."""
    if isinstance(value, list):
        return [_without_nulls(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: _without_nulls(item)
        for key, item in value.items()
        if item is not None or key not in _known_keys()
    }


@cache
def _key_paths() -> list[KeyPath]:
    """Return the path of every key of the schema. An agent's keys are listed under "defaults"."""

    def paths(node: dict[str, Any], path: KeyPath) -> Iterator[KeyPath]:
        for part in (node, *node.get("allOf", ())):
            if "$ref" in part:
                yield from paths(schema()["definitions"][part["$ref"].rpartition("/")[2]], path)
        for key, child in node.get("properties", {}).items():
            yield (*path, key)
            yield from paths(child, (*path, key))
        if "items" in node:
            yield from paths(node["items"], (*path, INDEX))

    return list(paths(schema(), ()))


@cache
def _known_keys() -> frozenset[str]:
    return frozenset(path[-1] for path in _key_paths())
