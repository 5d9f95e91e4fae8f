"""The planar two-link arm of the paper's section V."""

from __future__ import annotations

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
        q, qd, v, a = q.T, qd.T, qd_r.T, qdd_r.T
        q1, q2, qd1, v1, v2, a1 = q[0], q[1], qd[0], v[0], v[1], a[0]
        cos2, sin2, a12 = np.cos(q2), np.sin(q2), a1 + a[1]
        Y = np.zeros((5, *q.shape))
        Y[0, 0] = a1
        Y[1] = a12
        Y[2, 0] = cos2 * (a1 + a12) - sin2 * (qd[1] * (v1 + v2) + qd1 * v2)
        Y[2, 1] = cos2 * a1 + sin2 * qd1 * v1
        Y[3, 0] = self.gravity * np.cos(q1)
        Y[4] = self.gravity * np.cos(q1 + q2)
        return Y.T
