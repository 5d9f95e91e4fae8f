"""Which agents drive parts of one robot, such as the two arms of a dual-arm description."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.description.transforms import base_pose
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import listing


class Robots:
    """The agents of a scenario, sorted into physical robots and into cells.

    Agents share a robot if they have one description and one base, but different joints. A cell is
    a set of arms whose places are known relative to each other.

    Attributes:
        groups: The agents of each robot.
        members: For each agent, the agents of its robot, itself included.
        in_world: The agents whose place in the world is known, which is where the obstacles are.
        cells: Those agents, and then the agents of each shared robot that has no base.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._models = {name: block["model"] for name, block in scenario.agents.items()}
        robots: list[list[str]] = []
        for name, model in self._models.items():
            shared = (r for r in robots if all(_same_robot(model, self._models[n]) for n in r))
            if (robot := next(shared, None)) is None:
                robots.append(robot := [])
            robot.append(name)
        self.groups = robots
        self.members = {name: robot for robot in robots for name in robot}
        at_origin = len(robots) == 1 and bool(scenario.data.get("obstacles"))
        based = {name for name, model in self._models.items() if "base" in model}
        self.in_world = [n for n in self._models if at_origin or based & set(self.members[n])]
        apart = [robot for robot in robots if robot[1:] and robot[0] not in self.in_world]
        self.cells = [cell for cell in (self.in_world, *apart) if cell]

    def moved_by_others(self, name: str) -> set[str]:
        """Return the links of an agent's description that only other agents move."""
        others = [self._arm(other).moving_links for other in self.members[name] if other != name]
        return set().union(*others) - self._arm(name).moving_links if others else set()

    def conflicts(self) -> Iterator[str]:
        """Yield a sentence for each two agents of which one would move the other's arm."""
        for robot in self.groups:
            for a, b in combinations(robot, 2):
                if problem := self._shared(a, b) or self._carried(a, b) or self._carried(b, a):
                    yield f"{problem} If these are two robots, give each its own model.base."

    def warnings(self) -> Iterator[str]:
        """Yield a sentence for each two arms that would be one robot, had both the same base."""
        urdfs = [(name, model) for name, model in self._models.items() if "urdf" in model]
        for (a, one), (b, other) in permutations(urdfs, 2):
            apart = "base" in one and "base" not in other and b not in self.members[a]
            if apart and one["urdf"] == other["urdf"] and not {*one["joints"]} & {*other["joints"]}:
                yield (
                    f"{a} and {b} drive different joints of one description, and only {a} has "
                    "a model.base. So they count as two robots, and are not checked against "
                    "each other. If they are one, give both the same base."
                )

    def _shared(self, a: str, b: str) -> str | None:
        if not (both := [j for j in self._models[a]["joints"] if j in self._models[b]["joints"]]):
            return None
        return (
            f"{a} and {b} would both drive {listing(both)}. List each arm's own joints in "
            "model.joints, which locks the others, or let one agent drive them all."
        )

    def _carried(self, carrier: str, rider: str) -> str | None:
        own, other = self._arm(carrier), self._arm(rider)
        below = (j for name in other.joints for j in own.tree.path(own.tree.joints[name].parent))
        if not (joint := next((j.name for j in below if j.name in own.coupling), None)):
            return None
        return (
            f"{carrier}'s joint {joint} carries {rider}'s arm, whose model takes it to stand "
            "still. Leave it out of model.joints, or let one agent drive both."
        )

    def _arm(self, name: str) -> ReducedRobot:
        return ReducedRobot(self._models[name]["urdf"], self._models[name]["joints"])


def _same_robot(one: Block, other: Block) -> bool:
    if "urdf" not in one or one["urdf"] != other.get("urdf"):
        return False
    own, theirs = set(one["joints"]), set(other["joints"])
    # With no base, an arm that has some of another's joints locked is a copy of that arm.
    placed = "base" in one and "base" in other
    if own == theirs or (not placed and (own < theirs or theirs < own)):
        return False
    return np.allclose(base_pose(one.get("base")), base_pose(other.get("base")), atol=1e-9)
