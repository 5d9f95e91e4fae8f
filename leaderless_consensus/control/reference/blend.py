"""Move an arm smoothly from where it stands into the agreed motion."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.kernels.kernel import Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.smooth_step import Fraction, smooth_step

#: The blend moves at up to this fraction of the velocity limit, or of 2 rad/s if that is less.
_SPEED_FRACTION = 0.25


def blend_duration(gap: Array, shortest: float, velocity: Array) -> float:
    """Return the seconds that a blend takes to close each joint's gap, under a velocity limit."""
    # The peak rate of β is 15/8 of its mean.
    needed = 15 / 8 * np.abs(gap) / (_SPEED_FRACTION * np.minimum(velocity, 2.0))
    return max(shortest, 1e-3, float(needed.max()))


class Blend:
    """q_d = pose + β(t) (target − pose), where β rises from 0 to 1 with no jump in acceleration."""

    def __init__(self, shape: tuple[int, ...], shortest: float, velocity: Array) -> None:
        self._pose, self._target = np.zeros(shape), np.zeros((4, *shape))
        self._shortest, self._velocity = shortest, velocity
        self._start, self._duration = -np.inf, 1.0
        self._mix = bind(_blend_target, self._pose, *self._target, inputs=[self._target])

    def start(self, t: float, pose: Array, goal: Array) -> None:
        """Set out from `pose` at the time `t`, toward a target that is now at `goal`."""
        self._start, self._pose[...] = t, pose
        self._duration = blend_duration(goal - pose, self._shortest, self._velocity)

    def postpone(self, seconds: float) -> None:
        """Let the blend fall behind by this time."""
        self._start += seconds

    def in_progress(self, t: float) -> bool:
        """Return whether the blend is still under way at the time `t`."""
        return t < self._start + self._duration

    def apply(self, t: float, target: Array) -> Array:
        """Return the target, (4, ..., n), as it is blended at the time `t`."""
        if not (x := (t - self._start) / self._duration) < 1:
            return target
        self._mix(target, *self._beta(x))
        return self._target

    def apply_to_path(self, times: Array, path: Array, pace: float = 1.0) -> Array:
        """Return q_d, q̇_d and q̈_d, (3, samples, n), as they are blended at these times.

        From the first time on, the blend advances at `pace` times its usual rate.
        """
        if not self.in_progress(times[0]):
            return path
        elapsed = times[0] - self._start + pace * (times[:, None] - times[0])
        beta, rate, curve = self._beta(np.minimum(elapsed / self._duration, 1))
        rate, curve = pace * rate, pace**2 * curve
        gap, qd, qdd = path[0] - self._pose, path[1], path[2]
        q = self._pose + beta * gap
        return np.array((q, beta * qd + rate * gap, beta * qdd + 2 * rate * qd + curve * gap))

    def _beta(self, x: Fraction) -> tuple[Fraction, Fraction, Fraction]:
        """Return β, β̇ and β̈ after the fraction x of the blend."""
        beta, slope, curvature = smooth_step(x)
        return beta, slope / self._duration, curvature / self._duration**2


@kernel
def _blend_target(
    pose: Vector,
    q_d: Vector,
    qd_d: Vector,
    S_eta: Vector,
    S_eta_rate: Vector,
    beta: float,
    beta_d: float,
    beta_dd: float,
) -> None:
    """Set q_d = pose + β g with g = q_d − pose, and from the old values its rates.

    q̇_d = β q̇_d + β̇ g
    S η = β S η + β̇ g
    d(S η)/dt = β d(S η)/dt + β̇ (q̇_d + S η) + β̈ g
    """
    for i in range(pose.shape[0]):
        gap = q_d[i] - pose[i]
        S_eta_rate[i] = beta * S_eta_rate[i] + beta_d * (qd_d[i] + S_eta[i]) + beta_dd * gap
        S_eta[i] = beta * S_eta[i] + beta_d * gap
        qd_d[i] = beta * qd_d[i] + beta_d * gap
        q_d[i] = pose[i] + beta * gap
