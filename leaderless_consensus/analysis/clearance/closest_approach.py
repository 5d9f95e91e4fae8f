"""The least distance between moving shapes, by branch and bound."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from leaderless_consensus.analysis.clearance.moving_arm import MovingArm, ShapePair
from leaderless_consensus.analysis.clearance.swept_volume import SweptVolume
from leaderless_consensus.utils.arrays import Array

#: Shapes nearer than this, in m, count as touching.
CONTACT_DISTANCE = 1e-3
#: The true least distance is at most this far below the one found, in m. With the error of taking
#: the motion as straight between samples, that is less than `CONTACT_DISTANCE`.
#: So no contact is missed.
_IN_STEP_TOLERANCE = 0.75e-3
#: The same for arms out of step. It is coarser, since each pose of one meets each of the other.
_OUT_OF_STEP_TOLERANCE = 5e-3


class Approach(NamedTuple):
    """Two links at their closest: the distance in m, and the time on the path of each."""

    distance: float
    links: tuple[str, str]
    times: tuple[float, float]


def box_distance(box: Array, other: Array) -> Array:
    """Return the distance between axis-aligned boxes, each its two extreme corners, (..., 2, 3)."""
    apart = np.maximum(box[..., 0, :] - other[..., 1, :], other[..., 0, :] - box[..., 1, :])
    return np.sqrt(np.square(np.maximum(apart, 0)).sum(-1))


def closest_in_step(
    a: MovingArm,
    b: MovingArm,
    pairs: Iterable[ShapePair],
    cutoff: float,
    precise_within: float = math.inf,
) -> Approach | None:
    """Return the closest approach with both arms at the same time, if it is below `cutoff` m.

    A distance beyond `precise_within` is found faster. It may be too high by a quarter of
    the excess.
    """

    def sphere_bound(i: int, j: int) -> float:
        (here, radius), (there, other) = a.bounding_spheres[i], b.bounding_spheres[j]
        return np.square(here - there).sum(0).min() ** 0.5 - radius - other

    def volumes(i: int, j: int) -> tuple[SweptVolume, SweptVolume]:
        # In the first shape's frame, motion that the two share drops out.
        here, relative = a.poses(i), b.poses(j)
        relative[:, :3, 3] -= here[:, :3, 3]
        relative[:, :3] = here[:, :3, :3].swapaxes(1, 2) @ relative[:, :3]
        still = SweptVolume.along(a.shapes[i].solid, a.times[:1], np.eye(4)[None])
        return still, SweptVolume.along(b.shapes[j].solid, b.times, relative)

    def tolerance(least: float) -> float:
        excess = least - precise_within if least < math.inf else 0.0
        return max(_IN_STEP_TOLERANCE, excess / 4)

    found = _search(a, b, {pair: sphere_bound(*pair) for pair in pairs}, volumes, cutoff, tolerance)
    return found and found._replace(times=(found.times[1], found.times[1]))


def closest_out_of_step(
    a: MovingArm, b: MovingArm, pairs: Iterable[ShapePair], cutoff: float
) -> Approach | None:
    """Return the closest approach with each arm anywhere on its path, if it is below `cutoff` m.

    A `cutoff` of less than 1 cm is raised to that, since the search is no finer. Below that it
    goes on for long enough to tell whether the shapes overlap.
    """

    @cache
    def volume(arm: MovingArm, i: int) -> SweptVolume:
        return SweptVolume.along(arm.shapes[i].solid, arm.times, arm.poses(i))

    def volumes(i: int, j: int) -> tuple[SweptVolume, SweptVolume]:
        return volume(a, i), volume(b, j)

    cutoff = max(cutoff, 2 * _OUT_OF_STEP_TOLERANCE)
    bounds = dict.fromkeys(pairs, 0.0)
    return _search(
        a, b, bounds, volumes, cutoff, lambda least: min(_OUT_OF_STEP_TOLERANCE, least / 2)
    )


def _search(
    a: MovingArm,
    b: MovingArm,
    bounds: dict[ShapePair, float],
    volumes: Callable[[int, int], tuple[SweptVolume, SweptVolume]],
    cutoff: float,
    tolerance: Callable[[float], float],
) -> Approach | None:
    """Split the swept volumes with the lowest bound, until none can beat the best distance found.

    `bounds` has a first lower bound on the distance of each pair, and `volumes` gives its volumes.
    """
    gaps, order, best = box_distance(a.boxes[:, None], b.boxes), count(), None
    queue: list[tuple[float, int, ShapePair, tuple[SweptVolume, SweptVolume] | None]]
    queue = sorted((max(gaps[pair], bounds[pair]), next(order), pair, None) for pair in bounds)
    least = cutoff + tolerance(cutoff)
    while queue and least > 0 and queue[0][0] < least - tolerance(least):
        bound, _, (i, j), parts = heapq.heappop(queue)
        if parts is None:
            children = [volumes(i, j)]
        else:
            one, other = parts
            distance = one.solid.distance(one.pose, other.solid, other.pose)
            if distance < least:
                links = a.shapes[i].link, b.shapes[j].link
                least, best = distance, Approach(distance, links, (one.time, other.time))
            bound = max(bound, distance - one.radius - other.radius)
            if bound >= least - tolerance(least) or one.radius + other.radius <= _IN_STEP_TOLERANCE:
                continue
            if one.radius > other.radius:
                children = [(half, other) for half in one.halves]
            else:
                children = [(one, half) for half in other.halves]
        for parts in children:
            lowest = max(bound, float(box_distance(parts[0].box, parts[1].box)))
            heapq.heappush(queue, (lowest, next(order), (i, j), parts))
    return best if best and best.distance < cutoff else None
