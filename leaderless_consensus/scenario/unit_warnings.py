"""Find angles that look like degrees, and lengths that look like millimetres."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from leaderless_consensus.description.limits import UrdfLimits
from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: A likely wrong unit, and the right one.
_Units = tuple[str, str]
_ANGLE: _Units = "degrees", "radians"
_LENGTH: _Units = "millimetres", "metres"
#: A whole turn, with room for one that is rounded up.
_TURN = 6.3
#: The largest likely value of each key: of an agent, an obstacle, a payload and the scenario.
_AGENT_KEYS = {
    "model.base.position": (30, _LENGTH),
    "model.base.rpy": (_TURN, _ANGLE),
    "proposal.phase": (_TURN, _ANGLE),
}
_OBSTACLE_KEYS = {"box": (30, _LENGTH), "position": (30, _LENGTH), "rpy": (_TURN, _ANGLE)}
_PAYLOAD_OFFSET, _CLEARANCE, _TOOL_SWING = 2, 1, 5
#: The keys with a value for each joint.
_JOINT_KEYS = (
    "output.offset",
    "plant.q0",
    "plant.qd0",
    "limits.position.lower",
    "limits.position.upper",
    "limits.velocity",
    "limits.tracking_error",
)
#: A joint's value is suspect between these. A far larger one is a way to write "no limit".
_JOINT_RANGE = 15, 1000
#: With an η below this, a large `output.matrix` may be meant.
_SMALL_ETA = 0.5


def agent_unit_warnings(block: Block, robot: ReducedRobot | None) -> Iterator[str]:
    """Yield a sentence for each key of an agent that seems to have the wrong unit."""
    for key, (most, units) in _AGENT_KEYS.items():
        yield from _beyond(key, _at(block, key), most, units)
    key = "plant.payload.position"
    yield from _beyond(key, _at(block, key), _PAYLOAD_OFFSET, _LENGTH)
    disturbances = block.get("plant", {}).get("disturbance", ())
    phases = [wave.get("phase", 0) for joint in disturbances for wave in joint.get("sinusoids", ())]
    yield from _beyond("a phase in plant.disturbance", phases, _TURN, _ANGLE)
    if "tool" in block.get("output", {}):
        yield from _beyond("output.matrix", _swings(block), _TOOL_SWING, _LENGTH)
    if robot or block["model"]["type"] == "two_link":  # other models' joints may have any unit
        yield from _joint_warnings(block, robot)


def group_unit_warnings(data: Block) -> Iterator[str]:
    """Yield the same for the keys outside the agents."""
    yield from _beyond("clearance", data.get("clearance"), _CLEARANCE, _LENGTH)
    for name, obstacle in data.get("obstacles", {}).items():
        for key, (most, units) in _OBSTACLE_KEYS.items():
            yield from _beyond(f"obstacles.{name}.{key}", obstacle.get(key), most, units)
    for number, event in enumerate(data.get("events", ())):
        key = "payload.position"
        yield from _beyond(f"events.{number}.{key}", _at(event, key), _PAYLOAD_OFFSET, _LENGTH)


def _joint_warnings(block: Block, robot: ReducedRobot | None) -> Iterator[str]:
    joints, given = block["model"]["joints"], {key: _at(block, key) for key in _JOINT_KEYS}
    if "tool" not in block.get("output", {}):
        given["output.matrix"] = _swings(block)
    for key, values in given.items():
        for j, value in enumerate(np.broadcast_to(np.array(values, dtype=float), len(joints))):
            in_urdf = robot and _in_urdf(key, value, robot.limits[j])
            if _JOINT_RANGE[0] < abs(value) < _JOINT_RANGE[1] and not in_urdf:
                slides = robot and robot.tree.joints[joints[j]].type == "prismatic"
                yield _sentence(f"{key} of {joints[j]}", value, _LENGTH if slides else _ANGLE)
                break


def _swings(block: Block) -> Array | None:
    """Return the largest entry of each row of `output.matrix`, unless a small η scales it down."""
    if (matrix := _at(block, "output.matrix")) is None or np.abs(block["eta0"]).max() < _SMALL_ETA:
        return None
    return np.array([max(row, key=abs) for row in matrix])


def _in_urdf(key: str, value: float, stated: UrdfLimits) -> bool:
    """Tell whether a value is within the URDF's limits. If those look wrong, they get a warning."""
    if key in ("limits.velocity", "plant.qd0"):
        return abs(value) <= stated.velocity < math.inf
    return -math.inf < stated.lower <= value <= stated.upper < math.inf


def _at(block: Block, dotted: str) -> Any:
    value: Any = block
    for key in dotted.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _beyond(key: str, values: Any, most: float, units: _Units) -> Iterator[str]:
    numbers = np.ravel(np.array(values, dtype=float))
    for value in numbers[np.abs(numbers) > most][:1]:
        yield _sentence(key, value, units)


def _sentence(key: str, value: float, units: _Units) -> str:
    return f"{key} has {value:g}, which looks like {units[0]}. It is read as {units[1]}."
