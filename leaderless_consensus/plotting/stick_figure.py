"""A made-up shape for a model that has none. It needs only the saved `model` block."""

import numpy as np

from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block


class StandIn:
    """A point that the first three sliding joints move, with a stick for each turning joint.

    The point moves along x, y and z, in that order. The sticks form a chain.

    Attributes:
        level: Whether the sticks turn in the plane of x and y, as a vehicle's heading does. That is
            so with two or more sliding joints. Otherwise they turn upright, in that of x and z.
        plane: The indices of that plane's axes.
    """

    def __init__(self, model: Block, link_length: float) -> None:
        self._turns = np.array(model.get("revolute", [True] * len(model["joints"])), dtype=bool)
        self._slides, self._length = np.flatnonzero(~self._turns)[:3], link_length
        self.level = len(self._slides) > 1
        self.plane = [0, 1] if self.level else [0, 2]

    def points(self, q: Array) -> Array:
        """Return the point and the end of each stick, (..., points, 3). There are at least two."""
        angles = np.cumsum(q[..., self._turns], -1)
        count = angles.shape[-1]
        steps = np.zeros((*q.shape[:-1], 1 + max(count, 1), 3))
        steps[..., 0, : len(self._slides)] = q[..., self._slides]
        for axis, part in zip(self.plane, (np.cos(angles), np.sin(angles)), strict=True):
            steps[..., 1 : 1 + count, axis] = self._length * part
        return steps.cumsum(-2)
