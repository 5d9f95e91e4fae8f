"""The paper's plant, M q̈ + C q̇ + G = τ + d (section II), for its two-link arms (section V).

It is written from M, C and G, so it shares no code with the controller's regressor.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.kernels.algebra import assign
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.simulation.plants.disturbance import Disturbance, disturbance
from leaderless_consensus.simulation.plants.noise_and_delay import joint_values
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: The longest Runge-Kutta step, in seconds.
_MAX_STEP = 0.005
#: Coulomb friction builds up over about this many rad/s.
FRICTION_SPEED = 0.02
#: A step lasts at most this many of friction's time constants. Runge-Kutta diverges from 2.78.
_MAX_TIME_CONSTANTS = 2.5


class TwoLinkArms:
    """Several two-link arms. States and torques are flat, arm by arm.

    Attributes:
        start: The first q and q̇, (2, joints).
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        plants, count = [block["plant"] for block in blocks], len(blocks)
        constants = np.array([plant["parameters"] for plant in plants], dtype=float)
        constants[:, 3:] *= [[block["model"]["gravity"]] for block in blocks]
        kinds = ("viscous", "coulomb")
        friction = np.stack([joint_values(plants, "friction", k).reshape(-1, 2) for k in kinds], 1)
        fastest = max(map(_friction_decay, constants, friction))
        self._step = _MAX_TIME_CONSTANTS / max(fastest, _MAX_TIME_CONSTANTS / _MAX_STEP)
        self.disturbance = Disturbance([joint for p in plants for joint in p["disturbance"]])
        self.start = np.hstack([np.array((p["q0"], p["qd0"]), dtype=float) for p in plants])
        self._state, self._rate = np.zeros((2, *self.start.shape))
        self._tau = np.zeros(2 * count)
        x, rate = (flat.reshape(2, count, 2).swapaxes(0, 1) for flat in (self._state, self._rate))
        waves = self.disturbance.waves
        known = constants, friction, waves[::2], waves[1::2], self._tau.reshape(count, 2)
        self._dynamics = bind(_dynamics, *known, x, rate)
        self._runge_kutta = bind(_runge_kutta, *known, x, *np.zeros((3, 2, 2)))

    def acceleration(self, t: float, state: Array, tau: Array) -> Array:
        """Return q̈ for the state (2, joints)."""
        self._state[...], self._tau[...] = state, tau
        self._dynamics(t)
        return self._rate[1].copy()

    def advance(self, t: float, h: float, state: Array, tau: Array) -> Array:
        """Return the state at `t + h`, from the one at `t` and a constant torque."""
        self._state[...], self._tau[...] = state, tau
        count = math.ceil(h / self._step - 1e-6)
        try:
            for i in range(count):
                self._runge_kutta(t + i * (h / count), h / count)
        except (ValueError, ZeroDivisionError):  # an infinite angle, or a singular inertia
            self._state.fill(np.nan)
        return self._state.copy()


def _friction_decay(constants: Array, friction: Array) -> float:
    """Return the fastest decay rate that friction gives, in 1/s: the arm straight or folded."""
    (a1, a2, a3), slope = constants[:3], np.diag(friction[0] + friction[1] / FRICTION_SPEED)
    inertias = [((a1 + a2 + 2 * c, a2 + c), (a2 + c, a2)) for c in (a3, -a3)]
    return float(np.abs(np.linalg.eigvals(np.linalg.inv(inertias) @ slope)).max())


@kernel
def _dynamics(
    constants: Vector,
    friction: Matrix,
    waves1: Matrix,
    waves2: Matrix,
    tau: Vector,
    x: Matrix,
    rate: Matrix,
    t: float,
) -> None:
    """Set rate = f(t, x) = (q̇, M⁻¹ (τ + d − C q̇ − G − friction)), for x = (q, q̇)."""
    a1, a2, a3, g4, g5 = constants[0], constants[1], constants[2], constants[3], constants[4]
    q1, q2, v1, v2 = x[0, 0], x[0, 1], x[1, 0], x[1, 1]
    f1 = tau[0] + disturbance(waves1, t) - _friction(friction, 0, v1)
    f2 = tau[1] + disturbance(waves2, t) - _friction(friction, 1, v2)
    c, s, v12 = a3 * math.cos(q2), a3 * math.sin(q2), v1 + v2
    # In the links' absolute angles, M is [[a1, c], [c, a2]].
    upper = f1 - f2 + s * v12 * v12 - g4 * math.cos(q1)
    lower = f2 - s * v1 * v1 - g5 * math.cos(q1 + q2)
    first = (a2 * upper - c * lower) / (a1 * a2 - c * c)
    rate[0, 0], rate[0, 1] = v1, v2
    rate[1, 0], rate[1, 1] = first, (lower - c * first) / a2 - first


@kernel
def _friction(friction: Matrix, joint: int, qd: float) -> float:
    """Return a joint's entry of F_v q̇ + F_c tanh(q̇ / ε), with the diagonals as two rows."""
    viscous, coulomb = friction[0, joint], friction[1, joint]
    return viscous * qd + (coulomb * math.tanh(qd / FRICTION_SPEED) if coulomb != 0 else 0.0)


@kernel
def _runge_kutta(
    constants: Vector,
    friction: Matrix,
    waves1: Matrix,
    waves2: Matrix,
    tau: Vector,
    x: Matrix,
    start: Matrix,
    trial: Matrix,
    rate: Matrix,
    t: float,
    h: float,
) -> None:
    """Add h (k₁ + 2 k₂ + 2 k₃ + k₄) / 6 to x.

    Here k_i = f(t + c_i h, x + c_i h k_{i−1}), with c = (0, ½, ½, 1) and the f of `_dynamics`.
    """
    assign(x, start)
    assign(x, trial)
    reach = 0.0
    for stage in range(4):
        _dynamics(constants, friction, waves1, waves2, tau, trial, rate, t + reach)
        weight, reach = h / 3 if 0 < stage < 3 else h / 6, h if stage == 2 else h / 2
        for i in range(2):
            for j in range(2):
                x[i, j] += weight * rate[i, j]
                trial[i, j] = start[i, j] + reach * rate[i, j]
