"""The reference velocity q̇_r and the sliding variable s."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array


class ReferenceVelocity:
    """The first equations of the paper's section IV, with η and its rates in joint space.

    q̇_r = S η − α (q − η)
    q̈_r = Ṡ η + S η̇ − α (q̇ − η̇)
    s = q̇ − q̇_r
    """

    def __init__(self, shape: tuple[int, ...], alpha: float) -> None:
        target, state, self._result = (np.zeros((k, *shape)) for k in (4, 2, 3))
        rows = (np.moveaxis(x, 0, -2) for x in (target, state, self._result))
        given = target, state, (alpha_scale := np.zeros(shape))
        self._update = bind(reference, *rows, alpha_scale, alpha, inputs=given)

    def compute(self, target: Array, state: Array, alpha_scale: Array) -> Array:
        """Return q̇_r, q̈_r and s, (3, ..., n), with each joint's α multiplied by `alpha_scale`."""
        self._update(target, state, alpha_scale)
        return self._result


@kernel
def reference(
    target: Matrix, state: Matrix, result: Matrix, alpha_scale: Vector, alpha: float
) -> None:
    """Set (q̇_r, q̈_r) = (S η, d(S η)/dt) − α · alpha_scale · (q − η, q̇ − η̇), and s = q̇ − q̇_r."""
    for i in range(alpha_scale.shape[0]):
        for row in range(2):
            error = state[row, i] - target[row, i]
            result[row, i] = target[2 + row, i] - alpha * alpha_scale[i] * error
        result[2, i] = state[1, i] - result[0, i]
