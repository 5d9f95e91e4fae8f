"""A joint, as its description states it."""

import math

import numpy as np

from leaderless_consensus.description.element import UrdfElement
from leaderless_consensus.description.transforms import axis_rotation, rotation, rpy_of
from leaderless_consensus.description.xml_parser import XmlElement
from leaderless_consensus.utils.arrays import Array

_MOVABLE = ("revolute", "continuous", "prismatic")
_TYPES = (*_MOVABLE, "fixed", "floating", "planar")
_TAGS = ("parent", "child", "origin", "axis", "limit", "dynamics", "mimic", "safety_controller")


class Joint(UrdfElement):
    """A <joint>. `require_usable` checks what matters only if the joint is not locked.

    Attributes:
        hard_limits: The lower and upper position in <limit>.
        soft_limits: Those in <safety_controller>, infinite where it has none.
        effort: The torque limit. Like `velocity`, it is 0 if the description has none.
        leader: The joint that it mimics, at `multiplier` times that one's position plus `offset`.
    """

    def __init__(self, node: XmlElement) -> None:
        super().__init__(node, _TAGS)
        self.type = node.get("type", "")
        if self.type not in _TYPES:
            raise self.error(f"has the type '{self.type}'. Use one of {', '.join(_TYPES)}.")
        self.movable = self.type in _MOVABLE
        self.parent, self.child = self._link("parent"), self._link("child")
        origin = node.first("origin")
        self.xyz, self.rpy = self.numbers(origin, "xyz"), self.numbers(origin, "rpy")
        axis, self.limit, self.safety, dynamics, mimic = (
            node.first(tag) if self.movable else None
            for tag in ("axis", "limit", "safety_controller", "dynamics", "mimic")
        )
        self.axis = self.numbers(axis, "xyz", (1, 0, 0) if axis is None else (0, 0, 0))
        self.effort = max(self.number(self.limit, "effort"), 0.0)  # some makers write -1 for none
        self.velocity = max(self.number(self.limit, "velocity"), 0.0)
        self.hard_limits = self.number(self.limit, "lower"), self.number(self.limit, "upper")
        self.soft_limits = (
            self.number(self.safety, "soft_lower_limit", -math.inf),
            self.number(self.safety, "soft_upper_limit", math.inf),
        )
        self.damping = self.number(dynamics, "damping")
        self.friction = self.number(dynamics, "friction")
        self.leader = None if mimic is None else mimic.get("joint", "")
        self.multiplier = self.number(mimic, "multiplier", 1)
        self.offset = self.number(mimic, "offset")

    @property
    def range(self) -> tuple[float, float]:
        """The positions within both the hard and the soft limits. Equal ends state no limit."""
        stated = [ends for ends in (self.hard_limits, self.soft_limits) if ends[0] != ends[1]]
        if self.type == "continuous" or not stated:
            return -math.inf, math.inf
        return max(ends[0] for ends in stated), min(ends[1] for ends in stated)

    def require_usable(self) -> None:
        """Refuse a joint that cannot move as it is described."""
        self._direction()
        if self.limit is None and self.type != "continuous":
            remedy = "Add one with lower, upper, effort and velocity."
            raise self.error(f"is {self.type} and has no <limit>. {remedy}")
        if min(self.damping, self.friction) < 0:
            text = "has a negative damping or friction, which would drive it. Make it 0 or more."
            raise self.error(text, self.node.first("dynamics"))
        if self.range[0] < self.range[1]:
            return
        stated = (self.hard_limits, self.limit), (self.soft_limits, self.safety)
        for (lower, upper), node in stated:
            if lower > upper:
                text = f"has its lower limit {lower:g} above its upper limit {upper:g}. Swap them."
                raise self.error(text, node)
        raise self.error("has soft limits outside its <limit>. Move them inside.", self.safety)

    def origin_at(self, position: float) -> tuple[Array, Array]:
        """Return the xyz and rpy of the fixed joint that equals this one locked at `position`."""
        if not position:
            return self.xyz, self.rpy
        if self.type == "prismatic":
            return self.xyz + rotation(self.rpy) @ self._direction() * position, self.rpy
        return self.xyz, rpy_of(rotation(self.rpy) @ axis_rotation(self._direction(), position))

    def _direction(self) -> Array:
        if (length := np.linalg.norm(self.axis)) < 1e-6:
            text = 'has an axis of length 0. Give its direction, such as <axis xyz="0 0 1"/>.'
            raise self.error(text, self.node.first("axis"))
        return self.axis / length

    def _link(self, end: str) -> str:
        if (node := self.node.first(end)) is None or not node.get("link"):
            raise self.error(f'has no {end}. Add <{end} link="…"/>.')
        return node.get("link", "")
