"""Plan trajectories that each continue the last one, and end at rest on the path."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.utils.arrays import Array

#: A trajectory begins this many seconds in the past. A controller that got one which began in the
#: future would start it from the measured state, and so forgive the error, or run away.
BACKDATING = 0.05
#: The most seconds for which a trajectory follows the path before it brakes.
CRUISE_TIME = 0.1
#: The seconds in which it then comes to rest. The arm covers half as many seconds of its path.
BRAKING_TIME = 0.2
#: The rate in 1/s at which the difference between the last trajectory and a new path decays.
_SPLICE_RATE = 12.0

#: The fraction x of the braking time at each point. The speed falls as σ = 1 − 3x² + 2x³.
_X = np.array((0.0, 0.5, 1.0))
_BRAKING = np.array((_X - _X**3 + _X**4 / 2, 1 - 3 * _X**2 + 2 * _X**3, 6 * _X * (_X - 1)))
_BRAKING *= [[BRAKING_TIME], [1], [1 / BRAKING_TIME]]

#: Gives q, q̇ and q̈, (3, samples, n), at the times (samples, 1).
Path = Callable[[Array], Array]


class TrajectoryPlanner:
    """Each method replaces `trajectory`, whose point 0 is in the past and point 1 at the time t.

    Attributes:
        trajectory: The last plan, without efforts.
        speeds: The fraction of the path's speed at each point from the present one on.
    """

    def __init__(self, t: float, q: Array) -> None:
        self.stand(t, q)

    def stand(self, t: float, q: Array) -> None:
        """Stay at q."""
        points = np.zeros((3, 3, len(q)))
        points[0] = q
        self.trajectory = Trajectory(t + np.array((-BACKDATING, 0, BRAKING_TIME)), points)
        self.speeds = np.zeros(2)

    def follow(
        self, t: float, path: Path, cruise_time: float = CRUISE_TIME, next_point: float = np.inf
    ) -> None:
        """Join a path without a jump, follow it for `cruise_time` seconds, and brake on it.

        The point after the present one is halfway to the braking, or at most `next_point` seconds
        away.
        """
        cruise = np.array(((0, min(next_point, cruise_time / 2)), (1, 1), (0, 0)))
        profile = np.hstack((cruise, _BRAKING + np.array(((cruise_time,), (0,), (0,)))))
        past, ahead = self._past(t), profile[0, :, None]
        wanted = path(t + ahead)
        points = wanted + _decay(past[:, 1] - wanted[:, 0], ahead)
        times = np.concatenate((cruise[0], cruise_time + BRAKING_TIME * _X))
        self._plan(t, past, times, points, profile)

    def brake(self, t: float) -> None:
        """Come to rest along the last trajectory, beginning now."""
        points = self.trajectory.sample(t + _BRAKING[0, :, None])
        self._plan(t, self._past(t), BRAKING_TIME * _X, points, _BRAKING)

    def retreat(self, t: float, q: Array) -> None:
        """Leave the path, and come to rest at q."""
        past, points = self._past(t), np.zeros((3, 2, len(q)))
        points[:, 0], points[0, 1] = past[:, 1], q
        self._plan(t, past, BRAKING_TIME * _X[::2], points, _BRAKING[:, ::2])

    def postpone(self, seconds: float) -> None:
        """Shift the last trajectory, because nothing has followed it for so long."""
        self.trajectory = self.trajectory._replace(times=self.trajectory.times + seconds)

    def _past(self, t: float) -> Array:
        return self.trajectory.sample(np.array(((t - BACKDATING,), (t,))))

    def _plan(self, t: float, past: Array, times: Array, points: Array, profile: Array) -> None:
        """Pass through points of a path at the speed σ = profile[1], whose rate is profile[2]."""
        (q, qd, qdd), (_, speed, slope) = points, profile[..., None]
        ahead = np.array((q, speed * qd, speed**2 * qdd + slope * qd))
        times = t + np.concatenate(((-BACKDATING,), times))
        self.trajectory = Trajectory(times, np.concatenate((past[:, :1], ahead), 1))
        self.speeds = profile[1]


def _decay(start: Array, s: Array) -> Array:
    """Return e, ė and ë after s seconds of (d/dt + λ)³ e = 0, from their values `start`, (3, n)."""
    rate, (e, ed, edd) = _SPLICE_RATE, start
    slope, curvature = ed + rate * e, edd + 2 * rate * ed + rate**2 * e
    p, pd = e + s * (slope + s * curvature / 2), slope + s * curvature
    return np.exp(-rate * s) * np.array((p, pd - rate * p, curvature - rate * (2 * pd - rate * p)))
