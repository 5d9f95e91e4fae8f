"""The attitude of a rigid spacecraft, in modified Rodrigues parameters."""

import numpy as np
from numpy import ndarray

from leaderless_consensus import Model


def cross(v: ndarray) -> ndarray:
    """Return the matrix of the cross product with v."""
    return np.array([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def times_inertia(v: ndarray) -> ndarray:
    """Return the matrix whose product with Θ is J v."""
    x, y, z = v
    return np.array([[x, 0, 0, y, z, 0], [0, y, 0, x, 0, z], [0, 0, z, 0, x, y]])


class Spacecraft(Model):
    """q is the axis of the rotation, times tan(angle / 4). The body turns at ω, with q̇ = B(q) ω.

        J ω̇ − (J ω) × ω = Bᵀ τ,   Θ = (Jxx, Jyy, Jzz, Jxy, Jxz, Jyz).

    So the thrusters must give the torque Bᵀ τ, in the body's frame.
    """

    def __init__(self) -> None:
        super().__init__(joints=["sigma1", "sigma2", "sigma3"], estimate=np.zeros(6))
        self.revolute = np.zeros(3, dtype=bool)  # these are not angles, and must not wrap

    def regressor(self, q: ndarray, qd: ndarray, qd_r: ndarray, qdd_r: ndarray) -> ndarray:
        B = ((1 - q @ q) * np.eye(3) + 2 * cross(q) + 2 * np.outer(q, q)) / 4
        B_dot = (-(q @ qd) * np.eye(3) + cross(qd) + np.outer(qd, q) + np.outer(q, qd)) / 2
        inverse = 16 * B.T / (1 + q @ q) ** 2
        omega, omega_r = inverse @ qd, inverse @ qd_r
        omega_dot_r = inverse @ (qdd_r - B_dot @ omega_r)
        return inverse.T @ (times_inertia(omega_dot_r) + cross(omega_r) @ times_inertia(omega))
