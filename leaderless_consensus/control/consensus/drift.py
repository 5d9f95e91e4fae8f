"""The drift of a motion: the part of η̇ = S η that stays constant for ever."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.kernels.algebra import eliminate, row_times, times
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array

#: The time constant of the filter that leaves only the constant part of η̇, in seconds.
_TIME_CONSTANT = 300.0
#: Its order. Of a sinusoid at 0.01 rad/s it leaves a millionth.
_ORDER = 12
#: What it leaves is a drift only if that is above this share of η̇.
_LEAST_SHARE = 1e-6
#: It must also change by less than this share of itself in a second.
_MOST_CHANGE = 1e-4


class Drift:
    """Finds the drift of the S, (..., m, m), and η, (..., m), whose arrays it shares.

    Attributes:
        velocity: The last result of `update`.
    """

    def __init__(self, S: Array, eta: Array) -> None:
        self.velocity = np.zeros(eta.shape)
        self._find = bind(_constant_velocity, S, eta, self.velocity, np.zeros(S.shape[-2:]))

    def update(self) -> Array:
        """Return the constant part of η̇, (..., m). It is exactly 0 if η does not drift."""
        self._find()
        return self.velocity


@kernel
def _constant_velocity(S: Matrix, eta: Vector, velocity: Vector, spare: Matrix) -> None:
    """Set velocity = d = (I − 300 S)⁻¹² S η, which is S η after a low-pass filter.

    Set it to 0 unless ‖d‖₁ > 1e-6 ‖S η‖∞ and ‖S d‖₁ < 1e-4 ‖d‖₁. Unlike the eigenvalues of a
    Jordan block, d is hardly changed by rounding.
    """
    m, speed, size, change = eta.shape[0], 0.0, 0.0, 0.0
    times(S, eta, velocity)
    for i in range(m):
        speed = max(speed, abs(velocity[i]))
    for _ in range(_ORDER):
        for i in range(m):
            for j in range(m):
                spare[i, j] = -_TIME_CONSTANT * S[i, j]
            spare[i, i] += 1.0
        eliminate(spare, velocity)
    for i in range(m):
        size, change = size + abs(velocity[i]), change + abs(row_times(S, i, velocity))
    if not (size > _LEAST_SHARE * speed and change < _MOST_CHANGE * size):
        for i in range(m):
            velocity[i] = 0.0
