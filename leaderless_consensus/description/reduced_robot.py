"""One arm of a description: which joints move, which are locked, and at what position."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from leaderless_consensus.description.chains import choose_joints
from leaderless_consensus.description.joint import Joint
from leaderless_consensus.description.limits import UrdfLimits
from leaderless_consensus.description.tree import Coupling, read_tree
from leaderless_consensus.description.writer import write_urdf
from leaderless_consensus.errors import SettingError

#: The time and memory to build a model grow with the third power of the joints that move.
_MOST_MOVING = 100


class ReducedRobot:
    """The robot that every part of the package works with.

    Attributes:
        tree: The whole description.
        joints: The controlled joints, in the order of q.
        coupling: Every joint that moves, and how it follows a controlled one.
        moving_links: The links that those joints move.
        locked: Every other joint that could move, and its position: the nearest to 0 in its range.
        has_inertias: Whether any link that moves has a mass or an inertia.
        limits: Those of each controlled joint.
        payload_link: `tip`, or else the link of the outermost joint that moves.
    """

    def __init__(
        self, urdf: str, joints: Sequence[str] | None = None, tip: str | None = None
    ) -> None:
        self.tree = tree = read_tree(urdf)
        self.joints = choose_joints(tree, joints, tip)
        self.coupling: dict[str, Coupling] = {}
        self.locked: dict[str, float] = {}
        for name, joint in tree.joints.items():
            leader, multiplier, offset = coupling = tree.coupling(joint)
            if leader in self.joints and multiplier:
                joint.require_usable()
                self.coupling[name] = coupling
            elif joint.type != "fixed":
                lower, upper = sorted(tree.joints[leader].range)
                self.locked[name] = multiplier * min(max(0.0, lower), upper) + offset + 0.0
        if len(self.coupling) > _MOST_MOVING:
            problem = f"{len(self.coupling)} joints would move, and at most {_MOST_MOVING} may"
            raise SettingError("model.joints", f"{problem}; list fewer, or give model.tip")
        self.moving_links = {j.child for name in self.coupling for j in self._subtree(name)}
        for name in (*self.joints, *(j.name for j in self._locked_ancestors())):
            if (end := tree.joints[tree.coupling(tree.joints[name]).leader]).leader is not None:
                raise end.error(_bad_mimic(end, "Name the joint that drives it."))
        self.has_inertias = any(self._has_mass(link) for link in self.moving_links)
        self.limits = [UrdfLimits(tree.joints[n], self.followers(n)) for n in self.joints]
        self.payload_link = tip or self._outermost()

    def followers(self, name: str) -> list[tuple[Joint, Coupling]]:
        """Return the joints that mimic a controlled joint, directly or not."""
        return [
            (self.tree.joints[other], coupling)
            for other, coupling in self.coupling.items()
            if coupling.leader == name != other
        ]

    def urdf(self, *, geometry: bool = False) -> str:
        """Return the robot with its locked joints fixed, and no mimic or soft limit."""
        return write_urdf(self.tree, self.locked, geometry=geometry)

    def locked_off_zero(self) -> dict[str, float]:
        """Return the locked joints that carry a controlled one, and are not at 0."""
        positions = {joint.name: self.locked[joint.name] for joint in self._locked_ancestors()}
        return {name: position for name, position in positions.items() if position}

    def warnings(self, *, masses: bool = True) -> Iterator[str]:
        """Yield each warning about the URDF, apart from the `suspects` of the limits.

        Without `masses`, those about the links' masses and inertias are left out too.
        """
        for joint in self.tree.joints.values():
            yield from joint.warnings
            if masses and joint.child in self.moving_links:
                yield from self.tree.links[joint.child].warnings
            if joint.name in self.locked:
                held = f"It is locked at {self.locked[joint.name]:g}"
                if joint.leader is not None and self.tree.coupling(joint).leader == joint.name:
                    text = _bad_mimic(joint, f"{held}; name the joint that drives it.")
                    yield joint.message(text)
                if joint.range[0] > joint.range[1]:
                    text = f"has its lower limit above its upper one. {held}; swap them."
                    yield joint.message(text, joint.limit)
        for name, limits in zip(self.joints, self.limits, strict=True):
            yield from limits.warnings
            moving = [name, *(follower.name for follower, _ in self.followers(name))]
            links = (joint.child for one in moving for joint in self._subtree(one))
            if masses and not any(map(self._has_mass, links)):
                text = "moves no mass. Give its link an <inertial>, or leave the joint out."
                yield self.tree.joints[name].message(text)

    def _subtree(self, name: str) -> list[Joint]:
        """Return a joint and all the joints beyond it."""
        return [self.tree.joints[name], *self.tree.below(self.tree.joints[name].child)]

    def _locked_ancestors(self) -> list[Joint]:
        """Return the locked joints between the root and a controlled joint."""
        paths = (self.tree.path(self.tree.joints[name].parent) for name in self.joints)
        return [joint for path in paths for joint in path if joint.name in self.locked]

    def _has_mass(self, link: str) -> bool:
        return bool(self.tree.links[link].mass or self.tree.links[link].inertia.any())

    def _outermost(self) -> str:
        """Go out to the last controlled joint, and on through mimics until they branch."""

        def depth(joint: Joint) -> int:
            return sum(j.name in self.coupling for j in self.tree.path(joint.child))

        last = max((self.tree.joints[name] for name in reversed(self.joints)), key=depth)
        while True:
            beyond = [j for j in self.tree.below(last.child) if j.name in self.coupling]
            if len(onward := [j for j in beyond if depth(j) == depth(last) + 1]) != 1:
                return last.child
            last = onward[0]


def _bad_mimic(joint: Joint, remedy: str) -> str:
    return f"mimics '{joint.leader}', which is no joint, or mimics it in turn. {remedy}"
