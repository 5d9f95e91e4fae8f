"""Slotine and Li's adaptive law, which learns the arm and knows nothing of disturbances."""

from numpy import ndarray

from leaderless_consensus import ControlLaw, Model


class SlotineLi(ControlLaw):
    """τ = Y Θ̂ − K s, with dΘ̂/dt = −γ Yᵀ s."""

    def __init__(self, model: Model, K: float = 40, alpha: float = 6, gamma: float = 1) -> None:
        super().__init__(model)
        self.K, self.alpha, self.gamma = K, alpha, gamma

    def torque(
        self, h: float, q: ndarray, qd: ndarray, q_d: ndarray, qd_d: ndarray, qdd_d: ndarray
    ) -> ndarray:
        qd_r = qd_d - self.alpha * (q - q_d)
        qdd_r = qdd_d - self.alpha * (qd - qd_d)
        Y, s = self.model.regressor(q, qd, qd_r, qdd_r), qd - qd_r
        self.parameters -= h * self.gamma * Y.T @ s
        return Y @ self.parameters - self.K * s
