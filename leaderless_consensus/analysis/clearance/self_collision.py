"""Self-collision: the distances between links of one arm that are not built to touch."""

import math
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import numpy as np

from leaderless_consensus.analysis.clearance.closest_approach import (
    CONTACT_DISTANCE,
    Approach,
    closest_in_step,
)
from leaderless_consensus.analysis.clearance.collision_shapes import CollisionShape
from leaderless_consensus.analysis.clearance.moving_arm import MovingArm, ShapePair
from leaderless_consensus.utils.arrays import Array

#: Links that are near by design need this share of their usual distance.
_USUAL_DISTANCE_SHARE = 0.25
#: A link can avoid a table or a tool if some pose takes it twice the clearance away, and this many
#: metres at least.
_AVOIDING_DISTANCE = 0.06


class SelfClearance(NamedTuple):
    """What was found within one arm.

    Attributes:
        approaches: Each pair in `near` that comes too close, and the closest of all other pairs.
            Each has the clearance that it needs, in m.
        near: The pairs of links that are near by design, and the smaller clearance that they need.
        overlapping: The pairs of links that touch in every pose, and were left out.
    """

    approaches: list[tuple[Approach, float]]
    near: dict[tuple[str, str], float]
    overlapping: list[tuple[str, str]]


def self_clearance(
    arm: MovingArm, clearance: float, disabled: Collection[frozenset[str]]
) -> SelfClearance:
    """Measure each two links that could collide, but for the `disabled` pairs."""
    found, others, random_poses = SelfClearance([], {}, []), [], arm.in_random_poses()
    for links, pairs in _link_pairs(arm).items():
        a, b = (arm.shapes[i] for i in pairs[0])
        adjacent, exposed = _are_adjacent(arm, a, b), _is_exposed(arm, a) or _is_exposed(arm, b)
        if frozenset(links) in disabled or (adjacent and not exposed):
            continue
        # A coarse search clears most pairs.
        if not closest_in_step(arm, arm, pairs, 2 * clearance, precise_within=0):
            others += [] if adjacent else pairs
        elif can_avoid(distances := random_poses.distances(pairs), clearance) and exposed:
            others += pairs
        elif adjacent and (_are_joined(arm, links) or np.median(distances) < CONTACT_DISTANCE):
            continue
        elif distances.max() < CONTACT_DISTANCE:
            found.overlapping.append(links)
        elif (needed := need_by_design(distances)) < clearance:
            found.near[links] = needed
            if approach := closest_in_step(arm, arm, pairs, needed):
                found.approaches.append((approach, needed))
        else:
            others += pairs
    if nearest := closest_in_step(arm, arm, others, math.inf, precise_within=clearance):
        found.approaches.append((nearest, clearance))
    return found


def can_avoid(distances: Array, clearance: float) -> bool:
    """Tell from their distances in random poses whether two links can keep well apart."""
    return distances.max() >= max(2 * clearance, _AVOIDING_DISTANCE)


def need_by_design(distances: Array) -> float:
    """Return the clearance that links need which have these distances in random poses."""
    return max(_USUAL_DISTANCE_SHARE * float(np.median(distances)), CONTACT_DISTANCE)


def _link_pairs(arm: MovingArm) -> dict[tuple[str, str], list[ShapePair]]:
    pairs: dict[tuple[str, str], list[ShapePair]] = {}
    for (i, a), (j, b) in combinations(enumerate(arm.shapes), 2):
        if a.joint != b.joint:
            pairs.setdefault((a.link, b.link), []).append((i, j))
    return pairs


def _is_exposed(arm: MovingArm, shape: CollisionShape) -> bool:
    """Tell whether a shape may be a table or a tool: it is fixed, or beyond the last joint."""
    return not shape.joint or shape.joint not in list(arm.model.bodies.model.parents)


def _are_adjacent(arm: MovingArm, a: CollisionShape, b: CollisionShape) -> bool:
    """Tell whether only one moving joint lies between two shapes."""
    parents = arm.model.bodies.model.parents
    return a.joint == parents[b.joint] or b.joint == parents[a.joint]


def _are_joined(arm: MovingArm, links: tuple[str, str]) -> bool:
    """Tell whether these are the parent and the child of one joint."""
    return any({j.parent, j.child} == set(links) for j in arm.model.robot.tree.joints.values())
