"""The output map of a tool's closed path. Its inverse kinematics is solved once for a lap."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.reference.path.path_map import PathMap, PeriodicSpline, phase_of
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.settings import Output
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.utils.arrays import Array

#: After a lap, the joints must be back within this many rad or m.
_CLOSING_TOLERANCE = 1e-4


def solve_lap(
    chain: KinematicChain, link: str, start: Array, lap: Array
) -> tuple[ToolMap, Array, Array]:
    """Return the tool's map, and the joints and failure codes along a lap and back at its start.

    `start` is the posture at the lap's first point, and the tool keeps the orientation that it has
    there. The map takes the tool's displacement from that point in place of η.
    """
    tool = ToolMap(Output(offset=start, matrix=np.eye(3), tool=link), chain, (3,))
    (q,), codes = tool.solve_path(np.vstack((lap, lap[:1]))[None] - tool.home[:, 3])
    return tool, q, codes


class ToolPathMap(PathMap):
    """A `PathMap` through the joint positions that put a tool on a lap, (samples, 3), in the world.

    Attributes:
        link: The tool's link.
        oriented: As in `ToolMap`.
    """

    def __init__(
        self, lap: Array, eta_shape: tuple[int, ...], chain: KinematicChain, link: str, start: Array
    ) -> None:
        self._tool, q, codes = solve_lap(chain, link, start, lap)
        self._places, self._failed = PeriodicSpline(lap), codes[:-1] > 0
        self.link, self.oriented = link, self._tool.oriented
        if codes.any():
            first = int((codes > 0).argmax())
            moved = lap[first % len(lap)] - self._tool.home[:, 3]
            self.ik_failure = self._tool.describe_failure(codes[first], moved)
        elif np.abs(q[-1] - q[0]).max() > _CLOSING_TOLERANCE:
            self.ik_failure = "out_of_reach", f"{link} round a lap that winds the arm up"
        solved = np.maximum.accumulate(np.arange(1, len(lap) + 1) * ~self._failed)
        super().__init__(np.vstack((start, q))[solved], eta_shape, start)

    def position(self, eta: Array) -> Array:
        """Return where η, (..., 2), puts the tool in the world, (..., 3)."""
        return self._places.at(phase_of(eta))[0]

    def errors(self, q: Array, eta: Array) -> Array:
        """Return the tool's distance from its place in m, and its rotation in rad, (2,)."""
        return self._tool.errors(q, self.position(eta) - self._tool.home[:, 3])

    def map_path(self, motion: Array) -> Array:
        """Map as `PathMap` does, with NaN where the tool cannot follow."""
        joints = super().map_path(motion)
        if self._failed.any():
            nearest = np.rint(np.nan_to_num(phase_of(motion[0])) / math.tau * len(self._failed))
            joints[:, self._failed[nearest.astype(int)]] = np.nan
        return joints
