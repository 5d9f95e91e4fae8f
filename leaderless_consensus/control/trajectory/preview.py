"""The preview: an arm's reference over the next moments, predicted from S and η."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.control.reference.blend import Blend
from leaderless_consensus.control.reference.output_map import OutputMap
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.kernels.algebra import expm
from leaderless_consensus.kernels.kernel import Cube, Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array

#: Seconds between two points of a preview.
_SPACING = 0.05
#: A speed scaling from this on counts as full speed.
_FULL_SPEED = 0.995
#: A lower speed scaling counts as this one.
_MIN_PACE = 0.005
#: An arm that is fewer seconds behind the group than this catches up without a blend.
_SMALL_LAG = 0.05


class Preview:
    """Predicts η(t + s) = exp(S s) η + s w, with the observer's coupling w = η̇ − S η.

    Attributes:
        speed_scaling: Below 1, the arm stays on its path at this fraction of the speed, and falls
            behind the group. Back at 1, it blends into the group's motion again.
    """

    def __init__(self, S: Array, output: OutputMap | ToolMap, blend: Blend, seconds: float) -> None:
        self._S, self._output, self._blend, m = S, output, blend, len(S)
        self._ahead = np.arange(0, seconds + _SPACING, _SPACING)
        self._motion = np.zeros((3, len(self._ahead), m))
        self._eta, self._coupling = np.zeros((2, m))
        known = S, self._eta, self._coupling, self._motion
        self._predict = bind(_predict_motion, *known, *np.zeros((2, m, m)))
        self.speed_scaling, self._lag = 1.0, 0.0

    @property
    def pace(self) -> float:
        """The speed scaling that is applied: above 0, and exactly 1 when it is near that."""
        return max(self.speed_scaling, _MIN_PACE) if self.speed_scaling < _FULL_SPEED else 1.0

    def start(self, t: float, pose: Array, goal: Array) -> None:
        """Blend from `pose` into the group's motion, which is now at `goal`."""
        self._lag = 0.0
        self._blend.start(t, pose, goal)

    def update(self, t: float, h: float, motion: Array) -> Trajectory:
        """Return the reference from the time t on, which is `h` after the last call.

        `motion` is the observer's. Where a tool cannot reach its pose, the result has NaN.
        """
        pace = self.pace
        if self._lag:
            self._predict(pace * h)
            self._eta[...] = self._motion[0, 1]
            if pace == 1:
                self._rejoin(t)
        if not self._lag:
            self._eta[...], self._coupling[...] = motion[0], motion[1] - motion[2]
        if pace < 1:
            self._lag += (1 - pace) * h
            self._coupling.fill(0)
        path = Trajectory(t + self._ahead, self._points(t))
        return path if pace == 1 else path.at_pace(pace, t)

    def failure(self) -> tuple[str, str]:
        """Return the fault's name and a phrase, after an `update` that gave NaN."""
        if not isinstance(self._output, ToolMap):
            return "unstable_group", "the arm past any limit"
        codes = self._output.solve_path(self._motion)[1]
        first = codes.argmax()
        moved = self._output.matrix @ self._motion[0, first]
        return self._output.describe_failure(codes[first], moved)

    def _points(self, t: float) -> Array:
        self._predict(_SPACING)
        points = self._output.map_path(self._motion)
        return self._blend.apply_to_path(t - self._lag + self._ahead, points)

    def _rejoin(self, t: float) -> None:
        if self._lag > _SMALL_LAG:
            self._blend.start(t, self._points(t)[0, 0], self._output.target[0])
        self._lag = 0.0


@kernel
def _predict_motion(
    S: Matrix, eta: Vector, w: Vector, motion: Cube, flow: Matrix, spare: Matrix, h: float
) -> None:
    """Set motion[:, k] = (x + k h w, S x + w, S² x), with x = exp(S k h) η."""
    expm(S, flow, spare, h)
    m = eta.shape[0]
    for k in range(motion.shape[1]):
        for i in range(m):
            motion[0, k, i] = eta[i] if k == 0 else 0.0
            for j in range(m if k else 0):
                motion[0, k, i] += flow[i, j] * motion[0, k - 1, j]
        for order in range(1, 3):
            for i in range(m):
                motion[order, k, i] = 0.0
                for j in range(m):
                    motion[order, k, i] += S[i, j] * motion[order - 1, k, j]
    for k in range(motion.shape[1]):
        for i in range(m):
            motion[0, k, i] += k * h * w[i]
            motion[1, k, i] += w[i]
