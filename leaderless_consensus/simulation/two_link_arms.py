"""The true dynamics of two-link arms, written from M, C and G and not from the regressor.

The two functions take floats or arrays alike. A few arms are fastest one by one as floats, and
many are fastest all at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.scenario.scenario import Block
from leaderless_consensus.simulation.disturbance import Disturbance
from leaderless_consensus.simulation.imperfections import joint_values

#: The longest Runge-Kutta step, in seconds.
_MAX_STEP = 0.005
#: Coulomb friction builds up over about this many rad/s.
_STICTION = 0.02
_FEW = 12


class TwoLinkArms:
    """Several two-link arms. States and torques are flat, arm by arm."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        plants = [block["plant"] for block in blocks]
        constants = np.array([plant["parameters"] for plant in plants], dtype=float)
        constants[:, 3:] *= [[block["model"]["gravity"]] for block in blocks]
        kinds = ("viscous", "coulomb")
        friction = np.hstack([joint_values(plants, "friction", k).reshape(-1, 2) for k in kinds])
        rubs = friction.any()
        self._all = (*constants.T.copy(), tuple(friction.T) if rubs else ())
        self._each = [
            (*c, f if rubs else ())
            for c, f in zip(constants.tolist(), friction.tolist(), strict=True)
        ]
        self.disturbance = Disturbance([joint for p in plants for joint in p["disturbance"]])
        self.q = np.array([plant["q0"] for plant in plants], dtype=float).ravel()
        self.qd = np.array([plant["qd0"] for plant in plants], dtype=float).ravel()

    def acceleration(self, q: Array, qd: Array, force: Array) -> Array:
        """Return q̈, where force is τ + d."""
        halves = q[::2], q[1::2], qd[::2], qd[1::2], force[::2], force[1::2]
        return np.array(_acceleration(np, self._all, *halves)).T.ravel()

    def advance(self, t: float, h: float, tau: Array) -> None:
        """Move from `t` to `t + h` under a constant torque."""
        count = math.ceil(h / _MAX_STEP - 1e-6)
        h /= count
        for start in (t + i * h for i in range(count)):
            forces = tau + self.disturbance.at(
                np.array([[[start]], [[start + h / 2]], [[start + h]]])
            )
            # A row for each arm: q, q̇, and the force at the start, middle and end of the step.
            rows = (
                np.concatenate(((self.q, self.qd), forces))
                .reshape(5, -1, 2)
                .swapaxes(0, 1)
                .reshape(-1, 10)
            )
            if (
                len(rows) <= _FEW and np.vdot(rows, rows) < 1e12
            ):  # floats raise where arrays overflow
                moved = np.array(
                    [
                        _runge_kutta(math, c, h, *row)
                        for c, row in zip(self._each, rows.tolist(), strict=True)
                    ]
                )
            else:
                moved = np.array(_runge_kutta(np, self._all, h, *rows.T)).T
            self.q, self.qd = moved[:, :2].ravel(), moved[:, 2:].ravel()


def _acceleration(
    lib: Any, constants: Any, q1: Any, q2: Any, v1: Any, v2: Any, f1: Any, f2: Any
) -> tuple[Any, Any]:
    """Return q̈ = M⁻¹ (f − C q̇ − G − friction), with the functions of `lib`."""
    a1, a2, a3, g4, g5, friction = constants
    if friction:
        f1 = f1 - friction[0] * v1 - friction[2] * lib.tanh(v1 / _STICTION)
        f2 = f2 - friction[1] * v2 - friction[3] * lib.tanh(v2 / _STICTION)
    c, s, v12 = a3 * lib.cos(q2), a3 * lib.sin(q2), v1 + v2
    # In the links' absolute angles, M is [[a1, c], [c, a2]].
    upper = f1 - f2 + s * v12 * v12 - g4 * lib.cos(q1)
    lower = f2 - s * v1 * v1 - g5 * lib.cos(q1 + q2)
    first = (a2 * upper - c * lower) / (a1 * a2 - c * c)
    return first, (lower - c * first) / a2 - first


def _runge_kutta(lib: Any, constants: Any, h: float, *row: Any) -> tuple[Any, ...]:
    """Return q and q̇ after one step of the classical method."""
    q1, q2, v1, v2, *forces = row
    u1, u2, a1, a2 = v1, v2, 0.0, 0.0
    end_q1, end_q2, end_v1, end_v2 = q1, q2, v1, v2
    for reach, weight, at in ((0.0, h / 6, 0), (h / 2, h / 3, 2), (h / 2, h / 3, 2), (h, h / 6, 4)):
        p1, p2, u1, u2 = q1 + reach * u1, q2 + reach * u2, v1 + reach * a1, v2 + reach * a2
        a1, a2 = _acceleration(lib, constants, p1, p2, u1, u2, forces[at], forces[at + 1])
        end_q1, end_q2 = end_q1 + weight * u1, end_q2 + weight * u2
        end_v1, end_v2 = end_v1 + weight * a1, end_v2 + weight * a2
    return end_q1, end_q2, end_v1, end_v2
