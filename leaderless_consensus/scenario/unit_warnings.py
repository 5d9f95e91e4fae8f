"""Find angles that look like degrees, and lengths that look like millimetres."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from leaderless_consensus.description.limits import UrdfLimits
from leaderless_consensus.description.reduced_robot import ReducedRobot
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
_PAYLOAD_OFFSET, _CLEARANCE = 2, 1
#: The keys with a value for each joint.
_JOINT_KEYS = (
    "output.offset",
    "plant.q0",
    "limits.position.lower",
    "limits.position.upper",
    "limits.velocity",
)
#: A joint's value is suspect between these. A far larger one is a way to write "no limit".
_JOINT_RANGE = 15, 1000


def agent_unit_warnings(block: Block, robot: ReducedRobot | None) -> Iterator[str]:
    """Yield a sentence for each key of an agent that seems to have the wrong unit."""
    for key, (most, units) in _AGENT_KEYS.items():
        yield from _beyond(key, _at(block, key), most, units)
    key = "plant.payload.position"
    yield from _beyond(key, _at(block, key), _PAYLOAD_OFFSET, _LENGTH)
    disturbances = block.get("plant", {}).get("disturbance", ())
    phases = [wave.get("phase", 0) for joint in disturbances for wave in joint.get("sinusoids", ())]
    yield from _beyond("a phase in plant.disturbance", phases, _TURN, _ANGLE)
    if robot:  # the joints of other models may have any unit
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


def _joint_warnings(block: Block, robot: ReducedRobot) -> Iterator[str]:
    for key in _JOINT_KEYS:
        values = np.broadcast_to(np.array(_at(block, key), dtype=float), len(robot.joints))
        for joint, stated, value in zip(robot.joints, robot.limits, values, strict=True):
            if _JOINT_RANGE[0] < abs(value) < _JOINT_RANGE[1] and not _in_urdf(key, value, stated):
                slides = robot.tree.joints[joint].type == "prismatic"
                yield _sentence(f"{key} of {joint}", value, _LENGTH if slides else _ANGLE)
                break


def _in_urdf(key: str, value: float, stated: UrdfLimits) -> bool:
    """Tell whether a value is within the URDF's limits. If those look wrong, they get a warning."""
    if key == "limits.velocity":
        return value <= stated.velocity < math.inf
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
