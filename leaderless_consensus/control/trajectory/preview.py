"""The preview: an arm's reference over the next moments, predicted from S and η."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from leaderless_consensus.control.reference.blend import Blend
from leaderless_consensus.control.reference.build import AnyOutputMap
from leaderless_consensus.control.speed.scaling import SpeedScaling
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.kernels.algebra import expm, row_times
from leaderless_consensus.kernels.kernel import Cube, Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array

#: Seconds between two points of a preview.
_SPACING = 0.05
#: A driver's speed scaling from this on counts as full speed.
_FULL_SPEED = 0.995
#: A lower one counts as this.
_MIN_PACE = 0.005
#: An arm that is behind the group closes the gap with this time constant at most, in seconds.
_CATCH_UP_TIME = 0.25
#: To let it, the group runs below the arm's pace by the lag over this many seconds.
_YIELDING_TIME = 0.8
#: That margin is a whole number of these shares of the pace, so that it seldom changes.
_YIELDING_STEP = 0.1
#: A lag of fewer seconds than this needs no margin.
_SMALL_LAG = 1e-3


class MotionSource(Protocol):
    """What a preview reads of the observer, which describes these."""

    S: Array
    eta: Array
    rates: Array
    scales: tuple[float, float, float]
    speed_scaling: SpeedScaling


class Preview:
    """Predicts η(t + s) = exp(S θ(s)) η + s w, with the observer's coupling terms w.

    θ(s) is how far the group's time will advance. A driver that scales its own speed slows its arm
    at once, and the group only a little later. Meanwhile the arm keeps to its path, and falls
    behind. The group then runs slower still, until the arm has caught up.

    Attributes:
        driver_scaling: The driver's speed scaling, from 0 to 1.
    """

    def __init__(
        self, observer: MotionSource, output: AnyOutputMap, blend: Blend, seconds: float
    ) -> None:
        self._observer, self._output, self._blend, m = observer, output, blend, len(observer.S)
        self._ahead = np.arange(0, seconds + _SPACING, _SPACING)
        self._progress = np.zeros((len(self._ahead), 3))
        self._motion, self._coupling = np.zeros((3, len(self._ahead), m)), np.zeros(m)
        known = observer.S, observer.eta, self._coupling, self._ahead, self._progress
        self._predict = bind(_predict_motion, *known, self._motion, *np.zeros((2, m, m)))
        self.driver_scaling, self._lag = 1.0, 0.0

    @property
    def pace(self) -> float:
        """The driver's scaling as it is applied: above 0, and exactly 1 when it is near that."""
        return max(self.driver_scaling, _MIN_PACE) if self.driver_scaling < _FULL_SPEED else 1.0

    @property
    def speed_limit(self) -> float:
        """The highest speed scaling of the group at which the arm keeps up, or catches up."""
        margin = self._lag / _YIELDING_TIME / self.pace if self._lag > _SMALL_LAG else 0.0
        return self.pace * max(1 - _YIELDING_STEP * math.ceil(margin / _YIELDING_STEP), 0.0)

    def start(self, t: float, pose: Array, goal: Array) -> None:
        """Blend from `pose` into the group's motion, which is now at `goal`."""
        self._lag = 0.0
        self._blend.start(t, pose, goal)

    def update(self, t: float, h: float) -> Trajectory:
        """Return the reference from the time t on, which is `h` after the last call.

        Where a tool cannot reach its pose, the result has NaN.
        """
        observer, pace, times = self._observer, self.pace, t + self._ahead
        self._progress[...] = [observer.speed_scaling.at(time) for time in times.tolist()]
        now = self._progress[0, 0].item()
        self._progress[:, 0] -= now
        if pace < 1 or self._lag:
            self._fall_behind(h, now - observer.speed_scaling.at(t - h)[0])
        self._coupling[...] = observer.scales[2] * observer.rates[:, -1]
        self._predict()
        points = self._output.map_path(self._motion)
        return Trajectory(times, self._blend.apply_to_path(times, points, pace))

    def failure(self) -> tuple[str, str]:
        """Return the fault's name and a phrase, after an `update` that gave NaN."""
        failure = self._output.first_failure(self._motion)
        return failure or ("unstable_group", "the arm past any limit")

    def _fall_behind(self, h: float, advance: float) -> None:
        """Keep θ to the driver's pace. The group's time has gone on by `advance` in `h` seconds."""
        pace, ahead = self.pace, self._ahead
        self._blend.postpone((1 - pace) * h)
        lag = max(self._lag * math.exp(-h / _CATCH_UP_TIME), self._lag + advance - pace * h)
        self._lag = lag = lag if lag > _SMALL_LAG**2 else 0.0
        gap = lag * np.exp(-ahead / _CATCH_UP_TIME)
        self._progress -= np.outer(gap, (-1 / _CATCH_UP_TIME) ** np.arange(3))
        fastest = np.column_stack((pace * ahead - lag, np.full_like(ahead, pace), 0 * ahead))
        limited = self._progress[:, 0] >= fastest[:, 0]
        limited[0] = self._progress[0, 1] > pace
        self._progress[limited] = fastest[limited]


@kernel
def _predict_motion(
    S: Matrix,
    eta: Vector,
    w: Vector,
    ahead: Vector,
    progress: Matrix,
    motion: Cube,
    flow: Matrix,
    spare: Matrix,
) -> None:
    """Set motion[:, k] = (x + ahead[k] w, θ̇ S x + w, θ̈ S x + θ̇² S² x).

    Here (θ, θ̇, θ̈) = progress[k], and x = exp(S θ) η.
    """
    m = eta.shape[0]
    for k in range(motion.shape[1]):
        expm(S, flow, spare, progress[k, 0])
        for i in range(m):
            motion[0, k, i] = row_times(flow, i, eta)
        for order in range(1, 3):
            for i in range(m):
                motion[order, k, i] = 0.0
                for j in range(m):
                    motion[order, k, i] += S[i, j] * motion[order - 1, k, j]
        speed = progress[k, 1]
        for i in range(m):
            motion[2, k, i] = progress[k, 2] * motion[1, k, i] + speed * speed * motion[2, k, i]
            motion[1, k, i] = speed * motion[1, k, i] + w[i]
            motion[0, k, i] += ahead[k] * w[i]
