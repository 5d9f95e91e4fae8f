"""A torque that frees a slow joint from static friction."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.laws.base import LawContext
from leaderless_consensus.kernels.kernel import Indices, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array

#: The torque ramps by at most this many times the joint's Coulomb friction in a second.
_RAMP_RATE = 15.0
#: It is at most this many times that friction.
_MAX_RATIO = 2.0
#: It ramps at nearly the full rate once s is this many rad/s.
_FULL_ERROR = 0.01
#: A joint slides freely above about this many rad/s.
_SLIDING_SPEED = 0.025
#: The rate at which the torque then fades, in 1/s.
_RELEASE_RATE = 200.0


class StictionCompensation:
    """Ramps a torque up while a slow joint lags, and drops it as soon as the joint slides.

    Any other integral action keeps what it took to free the joint, and so throws it past its goal.
    The torque is sized by the joint's learned Coulomb friction, so a joint without any gets none.

    Args:
        theta: The law's Θ̂, which it keeps up to date, as it does `fitted`.
        fitted: The least-squares estimate of Θ.

    Attributes:
        torque: The torque of the last step, (..., n).
    """

    def __init__(self, context: LawContext, theta: Array, fitted: Array) -> None:
        self.torque, self._qd, self._s = np.zeros((3, *context.shape))
        friction = theta, fitted, context.model.coulomb_columns
        inputs = context.compensates_stiction, self._qd, self._s
        self._ramp = bind(_ramp_against_stiction, *friction, *inputs, self.torque)

    def update(self, h: float, qd: Array, s: Array) -> Array:
        """Return the torque after `h` more seconds. The next call overwrites it."""
        self._qd[...], self._s[...] = qd, s
        self._ramp(h)
        return self.torque


@kernel
def _ramp_against_stiction(
    theta: Vector,
    fitted: Vector,
    coulombs: Indices,
    on: Vector,
    qd: Vector,
    s: Vector,
    torque: Vector,
    h: float,
) -> None:
    """Step u̇ = −w · ramp rate · F tanh(s / full error) − (1 − w) · release rate · u.

    w = on · exp(−(q̇ / sliding speed)²) is 1 on a joint that sticks. F is the larger estimate of the
    Coulomb friction, and |u| ≤ max ratio · F.
    """
    for i in range(torque.shape[0]):
        if coulombs[i] >= 0:
            friction = max(theta[coulombs[i]], fitted[coulombs[i]], 0.0)
            speed, most = qd[i] / _SLIDING_SPEED, _MAX_RATIO * friction
            stuck = on[0] * math.exp(-speed * speed)
            ramp = stuck * _RAMP_RATE * friction * math.tanh(s[i] / _FULL_ERROR)
            kept = (torque[i] - h * ramp) * math.exp(-h * (1 - stuck) * _RELEASE_RATE)
            torque[i] = min(max(kept, -most), most)
