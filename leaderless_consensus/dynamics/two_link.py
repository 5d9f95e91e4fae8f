"""The planar two-link arm of the paper's section V."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, shaped
from leaderless_consensus.dynamics.model import Model

JOINTS = ("joint1", "joint2")


class TwoLink(Model):
    """Two revolute joints in a vertical plane, with Θ = (a1, ..., a5).

    Its regressor also takes a leading axis of agents.

    Args:
        gravity: g in m/s².
        estimate: The first estimate of Θ. The paper starts from zero.
    """

    def __init__(self, *, gravity: float = 9.8, estimate: Numbers = (0, 0, 0, 0, 0)) -> None:
        super().__init__(JOINTS, shaped("model.estimate", estimate, (5,)))
        self.gravity = gravity

    def regressor(self, q: Array, qd: Array, qd_r: Array, qdd_r: Array) -> Array:
        # One arm's numbers are faster as floats than as arrays.
        alone = q.ndim == 1 and math.isfinite(q[0] + q[1])
        lib: Any = math if alone else np
        q, qd, v, a = (x.tolist() if alone else x.T for x in (q, qd, qd_r, qdd_r))
        q1, q2, qd1, v1, v2, a1 = q[0], q[1], qd[0], v[0], v[1], a[0]
        cos2, sin2, a12, zero = lib.cos(q2), lib.sin(q2), a1 + a[1], 0 * q1
        upper = cos2 * (a1 + a12) - sin2 * (qd[1] * (v1 + v2) + qd1 * v2)
        lower = cos2 * a1 + sin2 * qd1 * v1
        g1, g12 = self.gravity * lib.cos(q1), self.gravity * lib.cos(q1 + q2)
        columns = np.array((a1, zero, a12, a12, upper, lower, g1, zero, g12, g12))
        return columns.reshape(5, 2, *columns.shape[1:]).T
