"""Check a scenario's edges and events against its agents."""

from __future__ import annotations

from typing import Any

from leaderless_consensus.scenario.document import Document, KeyPath
from leaderless_consensus.scenario.scenario import Block
from leaderless_consensus.scenario.schema import suggest

#: Each action, and whether it leaves its subject off.
_ACTIONS = {"stop": True, "start": False, "cut": True, "restore": False}


def check_edges(document: Document, data: Block) -> None:
    """Refuse unknown agents, self-loops and duplicates, and fill in the weights."""
    seen = set()
    for index, edge in enumerate(data["edges"]):
        for end in ("from", "to"):
            _check_name(document, ("edges", index, end), edge[end], data)
        ends = edge["from"], edge["to"]
        if ends[0] == ends[1]:
            raise document.error(("edges", index), f"self-loop: {ends[0]} cannot listen to itself")
        if ends in seen:
            raise document.error(("edges", index), "duplicate edge from {} to {}".format(*ends))
        seen.add(ends)
        edge["weight"] = edge.get("weight") or 1


def check_events(document: Document, data: Block) -> None:
    """Refuse an event that names nothing known, or that would change nothing."""
    edges = {(edge["from"], edge["to"]) for edge in data["edges"]}
    off: set[object] = set()
    for index, event in sorted(enumerate(data.get("events", ())), key=lambda pair: pair[1]["at"]):
        actions = [action for action in _ACTIONS if event.get(action) is not None]
        if len(actions) != 1:
            raise document.error(("events", index), f"needs exactly one of {', '.join(_ACTIONS)}")
        (action,) = actions
        path, subject = ("events", index, action), event[action]
        if isinstance(subject, dict):
            subject = subject["from"], subject["to"]
            if subject not in edges:
                raise document.error(path, "there is no edge from {} to {}".format(*subject))
        else:
            _check_name(document, path, subject, data)
            if "driver" in data["agents"][subject]:
                raise document.error(
                    path, f"{subject} has a real arm; only a person may restart it"
                )
        if (subject in off) == _ACTIONS[action]:
            state = "off" if subject in off else "on"
            raise document.error(path, f"it is already {state} at {event['at']:g} s")
        off ^= {subject}


def _check_name(document: Document, path: KeyPath, name: Any, data: Block) -> None:
    if name not in data["agents"]:
        raise document.error(path, f"unknown agent '{name}'; {suggest(name, data['agents'])}")
