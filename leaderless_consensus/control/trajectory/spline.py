"""A joint trajectory: points at given times, joined by quintic splines."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from leaderless_consensus.utils.arrays import Array

#: Row k, column p: the factor of x^(p − k) in the k-th derivative of x^p.
_FACTORS = np.array([[math.perm(p, k) for p in range(6)] for k in range(5)], dtype=float)
_POWERS = np.maximum(np.arange(6) - np.arange(5)[:, None], 0)
#: Maps a quintic's value and first two derivatives at x = 0 and x = 1 to its coefficients.
_HERMITE = np.linalg.inv(np.vstack((np.diag([1.0, 1, 2, 0, 0, 0])[:3], _FACTORS[:3])))
#: Maps the powers of x to the weights of those six values, for each derivative, (6, 5 · 6).
_WEIGHTS = np.hstack(
    [np.eye(6)[_POWERS[k]].T @ (_FACTORS[k, :, None] * _HERMITE) for k in range(5)]
)
#: The power of a segment's duration in the weight of each value, for each derivative.
_SCALING = np.tile(np.arange(3), 2) - np.arange(5)[:, None]


class Trajectory(NamedTuple):
    """The contents of a JointTrajectory message, for k points and n joints.

    Attributes:
        times: The time of each point, in seconds, increasing, (k,).
        points: The positions, velocities and accelerations, (3, k, n).
        efforts: The feedforward torques, (k, n); None for an arm that takes positions.
    """

    times: Array
    points: Array
    efforts: Array | None = None

    def at(self, t: float) -> Array:
        """Return q, q̇ and q̈ at a time, (3, n). Beyond either end, they are those of that end."""
        return self.sample(np.array([[t]]))[:, 0]

    def sample(self, times: Array, orders: int = 3) -> Array:
        """Return q and up to four derivatives, (orders, samples, n).

        `times` is (samples, 1), or (samples, n) for a time of each joint's own.
        """
        known, joints = self.times, np.arange(self.points.shape[-1])
        times = np.minimum(np.maximum(times, known[0]), known[-1])
        i = known[1:-1].searchsorted(times, "right")
        start = known[i]
        duration = known[i + 1] - start
        powers = ((times - start) / duration)[..., None] ** _POWERS[0]
        weights = (powers @ _WEIGHTS[:, : 6 * orders]).reshape(*times.shape, orders, 6)
        weights *= duration[..., None, None] ** _SCALING[:orders]
        ends = np.concatenate((self.points[:, i, joints], self.points[:, i + 1, joints]))
        return np.einsum("sjov,vsj->osj", weights, ends)

    def effort_at(self, t: float) -> Array:
        """Return the feedforward torque at a time, (n,). It is linear between the points."""
        assert self.efforts is not None
        known = self.times
        i = known[1:-1].searchsorted(t, "right")
        x = min(max((t - known[i]) / (known[i + 1] - known[i]), 0.0), 1.0)
        return (1 - x) * self.efforts[i] + x * self.efforts[i + 1]

    def at_pace(self, pace: float, t: float) -> Trajectory:
        """Return the same path at `pace` times the speed. It is at the same place at the time t."""
        rates = pace ** np.arange(3)[:, None, None]
        return Trajectory(t + (self.times - t) / pace, rates * self.points, self.efforts)
