"""An arm's shapes, placed in the world along its path."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from leaderless_consensus.analysis.clearance.collision_shapes import CollisionShape
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.arrays import Array

#: So many poses within the joint limits show how far apart two links can be.
_RANDOM_POSES = 31
#: The indices of a shape of one arm and of a shape of another, or of the same.
ShapePair = tuple[int, int]


class MovingArm:
    """An arm's collision shapes, with the joint positions `q`, (times, n), at `times`."""

    def __init__(self, model: Urdf, shapes: list[CollisionShape], times: Array, q: Array) -> None:
        self.model, self.shapes, self.times, self._q = model, shapes, times, q
        bodies = model.bodies
        frames = np.zeros((len(q), bodies.model.njoints, 4, 4))
        for row, one in zip(frames, q, strict=True):
            bodies.pin.forwardKinematics(bodies.model, bodies.data, bodies.configuration(one))
            placed = bodies.data.oMi
            row[...] = [placed[joint].homogeneous for joint in range(len(row))]
        self._frames = model.base_pose @ frames

    def with_fixed(self, shapes: list[CollisionShape]) -> MovingArm:
        """Return the arm with more shapes after its own, which are placed in the world."""
        to_base = np.linalg.inv(self.model.base_pose)
        fixed = [shape._replace(placement=to_base @ shape.placement) for shape in shapes]
        return MovingArm(self.model, self.shapes + fixed, self.times, self._q)

    def in_random_poses(self) -> MovingArm:
        """Return the arm in seeded random poses, which depend on its description alone."""
        lower, upper = self.model.limits["lower"], self.model.limits["upper"]
        lower = np.where(np.isfinite(lower), lower, np.minimum(upper, np.pi) - 2 * np.pi)
        upper = np.where(np.isfinite(upper), upper, lower + 2 * np.pi)
        q = np.random.default_rng(0).uniform(lower, upper, (_RANDOM_POSES, len(lower)))
        return MovingArm(self.model, self.shapes, np.arange(_RANDOM_POSES), q)

    def distances(self, pairs: list[ShapePair]) -> Array:
        """Return the least distance among these pairs of its shapes, at each time."""
        solids = [shape.solid for shape in self.shapes]
        each = [
            [
                solids[i].distance(a, solids[j], b)
                for a, b in zip(self.poses(i), self.poses(j), strict=True)
            ]
            for i, j in pairs
        ]
        return np.min(each, axis=0)

    def poses(self, shape: int) -> Array:
        """Return a shape's poses in the world, (times, 4, 4)."""
        return self._frames[:, self.shapes[shape].joint] @ self.shapes[shape].placement

    @cached_property
    def bounding_spheres(self) -> list[tuple[Array, float]]:
        """Each shape's centres, (3, times), and a radius that holds it for half a sample around."""
        spheres = []
        for i, box in enumerate(shape.solid.box for shape in self.shapes):
            centres = np.ascontiguousarray((self.poses(i)[:, :3] @ np.r_[box.mean(0), 1]).T)
            step = np.linalg.norm(np.diff(centres), axis=0).max(initial=0)
            spheres.append((centres, float(np.linalg.norm(box[1] - box[0]) + step) / 2))
        return spheres

    @cached_property
    def boxes(self) -> Array:
        """The lowest and highest coordinates that each shape ever has, (shapes, 2, 3)."""
        corners = (self.poses(i)[:, :3] @ one.solid.corners for i, one in enumerate(self.shapes))
        return np.array([(points.min((0, 2)), points.max((0, 2))) for points in corners])

    @cached_property
    def box(self) -> Array:
        """The lowest and highest coordinates that any shape ever has, (2, 3)."""
        return np.array((self.boxes[:, 0].min(0), self.boxes[:, 1].max(0)))
