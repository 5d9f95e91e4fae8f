"""The unit of a scenario key, which its description in `schema.json` gives."""

import re

from leaderless_consensus.scenario.schema import schema
from leaderless_consensus.utils.block import Block

_SYMBOL = r"(?:1|s|m|rad|kg|N|Hz)²?"
#: A description ends with its unit, as in "The feedback gain, N·m·s/rad." A remark may follow.
_UNIT = re.compile(rf"(?:^|, )({_SYMBOL}(?:(?:[·/]| or ){_SYMBOL})*)(?:[.;]| per )")
_RATE = re.compile(r"per second|a second")


def key_unit(dotted: str) -> str:
    """Return the unit of a key such as "defaults.control.K" for joints that turn, or ""."""
    node, unit = schema(), ""
    for key in dotted.split("."):
        node = _child(node, key)
        description = node.get("description", "")
        if found := _UNIT.search(description):
            unit = found[1]
        elif _RATE.search(description):
            unit = "Hz"
    return unit


def _child(node: Block, key: str) -> Block:
    """Return the schema of a mapping's key or a list's entry; an empty one if there is none."""
    for part in (node, *node.get("allOf", ())):
        if "$ref" in part:
            return _child(schema()["definitions"][part["$ref"].rpartition("/")[2]], key)
    child = node.get("properties", {}).get(key) or node.get("additionalProperties")
    return (node.get("items") if key.isdecimal() else child) or {}
