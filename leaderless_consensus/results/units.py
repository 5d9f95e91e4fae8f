"""The units in which results are shown. A joint that slides has metres and newtons."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple
from xml.etree import ElementTree

from leaderless_consensus.utils.block import Block


class Units(NamedTuple):
    """The units of a joint's position, velocity and torque, as text."""

    position: str
    velocity: str
    torque: str


_TURNING, _SLIDING = Units("rad", "rad/s", "N·m"), Units("m", "m/s", "N")
_MIXED = Units("rad or m", "rad/s or m/s", "N·m or N")


def joint_units(agents: Iterable[Block], joint: int | None = None) -> Units:
    """Return the units of the joint with this index on these agents' arms, or of all joints."""
    chosen = slice(None) if joint is None else slice(joint, joint + 1)
    kinds = {turns for agent in agents for turns in _revolute(agent["model"])[chosen]}
    return _MIXED if len(kinds) > 1 else _SLIDING if kinds == {False} else _TURNING


def _revolute(model: Block) -> list[bool]:
    if "revolute" in model:
        return model["revolute"]
    sliding = _prismatic_joints(model.get("urdf", "<robot/>"))
    return [name not in sliding for name in model["joints"]]


@lru_cache
def _prismatic_joints(urdf: str) -> set[str | None]:
    joints = ElementTree.fromstring(urdf).findall("joint")
    return {joint.get("name") for joint in joints if joint.get("type") == "prismatic"}
