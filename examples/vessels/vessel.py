"""A surface vessel with added mass and damping, in the world's coordinates."""

import numpy as np
from numpy import ndarray

from leaderless_consensus import Model


class Vessel(Model):
    """q is the position (x, y) and the heading. In the hull's frame, with the velocity ν = Rᵀ q̇,

        M ν̇ + C(ν) ν + (D₁ + D₂ |ν|) ν = Rᵀ τ.

    Θ holds the diagonals of M, D₁ and D₂. M includes the water that moves with the hull, so the
    vessel is heavier sideways than forwards.
    """

    def __init__(self) -> None:
        super().__init__(joints=["x", "y", "heading"], estimate=np.zeros(9))
        self.revolute = np.array([False, False, True])

    def regressor(self, q: ndarray, qd: ndarray, qd_r: ndarray, qdd_r: ndarray) -> ndarray:
        cos, sin = np.cos(q[2]), np.sin(q[2])
        R = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        nu, nu_r = qd @ R, qd_r @ R
        (u, v, r), (u_r, v_r, r_r) = nu, nu_r
        nu_dot_r = qdd_r @ R + [r * v_r, -r * u_r, 0]
        coriolis = [[0, -v * r_r, 0], [u * r_r, 0, 0], [-u * v_r, v * u_r, 0]]
        return R @ np.hstack((np.diag(nu_dot_r) + coriolis, np.diag(nu_r), np.diag(abs(nu) * nu_r)))
