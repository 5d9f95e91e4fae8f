"""The planar two-link arm of the paper's section V."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array, Numbers, shaped

JOINTS = ("joint1", "joint2")


class TwoLink(Model):
    """The arm of the paper's section V: two revolute joints in a vertical plane.

    Its joints are "joint1" and "joint2", and it has no limits. With Θ = (a1, ..., a5),

        M = [[a1 + a2 + 2 a3 cos q2,  a2 + a3 cos q2],  [a2 + a3 cos q2,  a2]]
        C = a3 sin q2 · [[−q̇2,  −(q̇1 + q̇2)],  [q̇1,  0]]
        G = (a4 g cos q1 + a5 g cos(q1 + q2),  a5 g cos(q1 + q2))

    Its regressor also takes a leading axis of agents, so two-link agents can step as one batch.

    Args:
        gravity: g, in m/s². It stays as the attribute `gravity`.
        estimate: The first estimate of Θ, (5,): a1 to a3 in kg·m², and a4 and a5 in kg·m. The paper
            starts from zero.
    """

    def __init__(self, *, gravity: float = 9.8, estimate: Numbers = (0, 0, 0, 0, 0)) -> None:
        super().__init__(JOINTS, shaped("model.estimate", estimate, (5,)))
        self.gravity = gravity

    def regressor(self, q: Array, qd: Array, qd_r: Array, qdd_r: Array) -> Array:
        Y, compute = _workspace(q.shape, threading.get_ident())
        compute(q, qd, qd_r, qdd_r, self.gravity)
        return Y.copy()


@lru_cache(maxsize=64)
def _workspace(shape: tuple[int, ...], _thread: int) -> tuple[Array, Callable[..., None]]:
    """Keep the kernel's arrays outside the model, which can then be shared and pickled."""
    inputs, Y = np.zeros((4, *shape)), np.zeros((*shape, 5))
    return Y, bind(_two_link_regressor, *inputs, Y, inputs=inputs)


@kernel
def _two_link_regressor(q: Vector, qd: Vector, v: Vector, a: Vector, Y: Matrix, g: float) -> None:
    """Set Y so that Y Θ = M(q) a + C(q, q̇) v + G(q) for every Θ."""
    cos2, sin2 = math.cos(q[1]), math.sin(q[1])
    Y[0, 0] = a[0]
    Y[0, 1] = Y[1, 1] = a[0] + a[1]
    Y[0, 2] = cos2 * (2 * a[0] + a[1]) - sin2 * (qd[1] * (v[0] + v[1]) + qd[0] * v[1])
    Y[1, 2] = cos2 * a[0] + sin2 * qd[0] * v[0]
    Y[0, 3] = g * math.cos(q[0])
    Y[0, 4] = Y[1, 4] = g * math.cos(q[0] + q[1])
