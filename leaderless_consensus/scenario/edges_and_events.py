"""Check a scenario's edges, its events and `stop_together` against its agents."""

from typing import Any

from leaderless_consensus.scenario.schema import suggest
from leaderless_consensus.scenario.yaml_document import KeyPath, YamlDocument
from leaderless_consensus.utils.block import Block

#: Each action on an agent or an edge, and whether it turns that off.
_TURNS_OFF = {"stop": True, "start": False, "cut": True, "restore": False}
#: The actions on a simulated arm.
_ON_PLANT = ("push", "payload")


def check_edges(document: YamlDocument, data: Block) -> None:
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


def check_events(document: YamlDocument, data: Block) -> None:
    """Refuse an event on an unknown agent or edge, and one that would change nothing."""
    edges = {(edge["from"], edge["to"]) for edge in data["edges"]}
    off: set[object] = set()
    for index, event in sorted(enumerate(data.get("events", ())), key=lambda pair: pair[1]["at"]):
        known = (*_TURNS_OFF, *_ON_PLANT, "speed_scaling")
        actions = [action for action in known if event.get(action) is not None]
        if len(actions) != 1:
            raise document.error(("events", index), f"needs exactly one of {', '.join(known)}")
        (action,) = actions
        path, subject = ("events", index, action), event[action]
        if action == "speed_scaling":
            continue
        if action in _ON_PLANT:
            _check_plant_event(document, path, subject, data)
            continue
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
        if (subject in off) == _TURNS_OFF[action]:
            state = "off" if subject in off else "on"
            raise document.error(path, f"it is already {state} at {event['at']:g} s")
        off ^= {subject}


def check_stop_together(document: YamlDocument, data: Block) -> None:
    """Refuse a word other than auto, and the name of an unknown agent."""
    if isinstance(value := data["stop_together"], list):
        for index, name in enumerate(value):
            _check_name(document, ("stop_together", index), name, data)
    elif isinstance(value, str) and value != "auto":
        problem = f"expected auto, true, false or a list of agents, got '{value}'"
        raise document.error(("stop_together",), problem)


def _check_plant_event(document: YamlDocument, path: KeyPath, change: Block, data: Block) -> None:
    _check_name(document, (*path, "agent"), name := change["agent"], data)
    block = data["agents"][name]
    if "driver" in block:
        raise document.error(path, f"is for a simulated arm, and {name} has a driver")
    n, kind = len(block["model"]["joints"]), block["model"]["type"]
    force, torque = change.get("force"), change.get("torque")
    if path[-1] == "payload":
        if kind != "urdf":
            raise document.error(path, f"is for urdf models, and {name} is {kind}")
    elif (force is None) == (torque is None):
        raise document.error(path, "needs exactly one of force, torque")
    elif force and kind != "urdf":
        problem = f"{name} is {kind} and has no geometry; give a torque for each joint"
        raise document.error((*path, "force"), problem)
    elif torque and len(torque) != n:
        raise document.error((*path, "torque"), f"expected a list of {n}, got {len(torque)}")


def _check_name(document: YamlDocument, path: KeyPath, name: Any, data: Block) -> None:
    if name not in data["agents"]:
        raise document.error(path, f"unknown agent '{name}'; {suggest(name, data['agents'])}")
