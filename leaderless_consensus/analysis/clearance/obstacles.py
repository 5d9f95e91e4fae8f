"""The distances from an arm's moving links to the scenario's obstacles."""

import math
from collections.abc import Iterator

import numpy as np

from leaderless_consensus.analysis.clearance.closest_approach import Approach, closest_in_step
from leaderless_consensus.analysis.clearance.collision_shapes import CollisionShape
from leaderless_consensus.analysis.clearance.moving_arm import MovingArm, ShapePair
from leaderless_consensus.analysis.clearance.self_collision import can_avoid, need_by_design
from leaderless_consensus.analysis.clearance.solid import Solid
from leaderless_consensus.description.shapes import Primitive


def obstacle_clearance(
    arm: MovingArm, obstacles: list[CollisionShape], clearance: float
) -> Iterator[tuple[Approach, float]]:
    """Yield the closest approach to each obstacle, with the clearance that it needs, in m.

    A link needs less if it can never get away from what the arm stands on, as a shoulder cannot
    from its table. Such a link is yielded only if it comes too close.
    """
    own, cell = len(arm.shapes), arm.with_fixed(obstacles)
    random_poses = cell.in_random_poses()
    for index, obstacle in enumerate(obstacles, start=own):
        pairs: list[ShapePair] = []
        is_mount = _stands_on(arm, obstacle, clearance)
        for pair in ((i, index) for i in range(own) if arm.shapes[i].joint):
            if not is_mount or can_avoid(distances := random_poses.distances([pair]), clearance):
                pairs.append(pair)
                continue
            needed = min(need_by_design(distances), clearance)
            if approach := closest_in_step(cell, cell, [pair], needed):
                yield approach, needed
        if nearest := closest_in_step(cell, cell, pairs, math.inf, precise_within=clearance):
            yield nearest, clearance


def _stands_on(arm: MovingArm, obstacle: CollisionShape, clearance: float) -> bool:
    """Tell whether the arm's origin, or a link that never moves, is within the clearance of it."""
    fixed = [(shape.solid, shape.placement) for shape in arm.shapes if not shape.joint]
    fixed.append((Solid(Primitive("sphere", (0,))), np.eye(4)))
    return any(
        obstacle.solid.distance(obstacle.placement, solid, arm.model.base_pose @ pose) < clearance
        for solid, pose in fixed
    )
