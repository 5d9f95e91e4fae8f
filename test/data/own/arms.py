"""A user's models and laws, as the tests copy them beside a scenario."""

import numpy as np

from leaderless_consensus import ControlLaw, Model


class Arm(Model):
    """The paper's arm, from M, C and G. With `fails_above`, it raises once q1 passes that."""

    def __init__(self, g=9.8, fails_above=np.inf):
        super().__init__(["joint1", "joint2"], np.zeros(5))
        self.g, self.fails_above = g, fails_above

    def regressor(self, q, qd, qd_r, qdd_r):
        if q[0] > self.fails_above:
            raise KeyError("out of the table")
        (a1, a2), c, s = qdd_r, np.cos(q[1]), np.sin(q[1])
        C = s * np.array([[-qd[1], -qd.sum()], [qd[0], 0]]) @ qd_r
        upper, lower = self.g * np.cos(q[0]), self.g * np.cos(q.sum())
        return [
            [a1, a1 + a2, c * (2 * a1 + a2) + C[0], upper, lower],
            [0, a1 + a2, c * a1 + C[1], 0, lower],
        ]


class Adaptive(ControlLaw):
    """Slotine and Li's law. With `fails_at`, it raises from that time on."""

    def __init__(self, model, K=15, fails_at=np.inf):
        super().__init__(model)
        self.K, self.left = K, fails_at

    def torque(self, h, q, qd, q_d, qd_d, qdd_d):
        self.left -= h
        if self.left <= 0:
            raise RuntimeError("out of time")
        qd_r, qdd_r = qd_d - 4 * (q - q_d), qdd_d - 4 * (qd - qd_d)
        Y = self.model.regressor(q, qd, qd_r, qdd_r)
        self.parameters -= h * Y.T @ (qd - qd_r)
        return Y @ self.parameters - self.K * (qd - qd_r)
