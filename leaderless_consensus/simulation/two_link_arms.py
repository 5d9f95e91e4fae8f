"""The true dynamics of two-link arms, written from M, C and G and not from the regressor."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.scenario.scenario import Block
from leaderless_consensus.simulation.disturbance import Disturbance
from leaderless_consensus.simulation.imperfections import joint_values

#: The longest Runge-Kutta step, in seconds.
_MAX_STEP = 0.005
#: Coulomb friction builds up over about this many rad/s.
_STICTION = 0.02


class TwoLinkArms:
    """Several two-link arms, integrated together. States and torques are flat, arm by arm."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        plants = [block["plant"] for block in blocks]
        gravity = np.array([block["model"]["gravity"] for block in blocks])
        a1, a2, a3, a4, a5 = np.array([plant["parameters"] for plant in plants], dtype=float).T
        self._constants = a1.copy(), a2.copy(), a3.copy(), a4 * gravity, a5 * gravity
        self.disturbance = Disturbance([joint for p in plants for joint in p["disturbance"]])
        self._viscous = joint_values(plants, "friction", "viscous")
        self._coulomb = joint_values(plants, "friction", "coulomb")
        self._rubs = bool(self._viscous.any() or self._coulomb.any())
        self.q = np.array([plant["q0"] for plant in plants], dtype=float).ravel()
        self.qd = np.array([plant["qd0"] for plant in plants], dtype=float).ravel()

    def acceleration(self, q: Array, qd: Array, force: Array) -> Array:
        """Return q̈ = M⁻¹ (force − C q̇ − G), where force is τ + d."""
        if self._rubs:
            force = force - self._viscous * qd - self._coulomb * np.tanh(qd / _STICTION)
        a1, a2, a3, g4, g5 = self._constants
        q1, q2, v1, v2 = q[::2], q[1::2], qd[::2], qd[1::2]
        c, s, v12 = a3 * np.cos(q2), a3 * np.sin(q2), v1 + v2
        # In the links' absolute angles, M is [[a1, c], [c, a2]].
        f2 = force[1::2] - s * v1 * v1 - g5 * np.cos(q1 + q2)
        f1 = force[::2] - force[1::2] + s * v12 * v12 - g4 * np.cos(q1)
        qdd = np.empty(len(q))
        qdd[::2] = first = (a2 * f1 - c * f2) / (a1 * a2 - c * c)
        qdd[1::2] = (f2 - c * first) / a2 - first
        return qdd

    def advance(self, t: float, h: float, tau: Array) -> None:
        """Move from `t` to `t + h` under a constant torque, by the classical Runge-Kutta method."""
        count = math.ceil(h / _MAX_STEP - 1e-6)
        h /= count
        force = tau + self.disturbance.at(t + h / 2 * np.arange(2 * count + 1)[:, None, None])
        q, v = self.q, self.qd
        for i in range(0, 2 * count, 2):
            k1 = self.acceleration(q, v, force[i])
            v2 = v + h / 2 * k1
            k2 = self.acceleration(q + h / 2 * v, v2, force[i + 1])
            v3 = v + h / 2 * k2
            k3 = self.acceleration(q + h / 2 * v2, v3, force[i + 1])
            v4 = v + h * k3
            k4 = self.acceleration(q + h * v3, v4, force[i + 2])
            q, v = q + h / 6 * (v + v4 + 2 * (v2 + v3)), v + h / 6 * (k1 + k4 + 2 * (k2 + k3))
        self.q, self.qd = q, v
