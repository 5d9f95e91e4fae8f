"""The paper's adaptive law."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, gain, matvec, solve
from leaderless_consensus.control.compensator import Compensator
from leaderless_consensus.control.law import Law, Saved
from leaderless_consensus.dynamics.model import Model

#: The c of the sampled update. 4 is enough without delay; 8 also covers one step of it.
_DAMPING = 8.0
#: In 1/s: the integral action, relative to K, of a column of typical size under the default Λ.
_DEFAULT_RATE = 5.0


class Gradient(Law):
    """The torque A ξ − ρ ω̂, with the update dω̂/dt = Λ⁻¹ ρᵀ s.

    ρ = [A Z − Y, E∘Z, E∘ξ] is (..., n, p + l p + l), and ω̂ estimates (Θ, −ϱ⊗Θ, ϱ).
    """

    def __init__(
        self, model: Model, compensator: Compensator, saved: Saved, K: Array, Lambda: Numbers
    ) -> None:
        super().__init__(model, compensator, saved)
        self._K, self._h = K, 0.0
        self._p = p = len(model.estimate)
        n, counts = len(model.joints), compensator.sinusoids
        # Each of the l coefficients ϱ belongs to one joint, and is that joint's i-th.
        self._joint = np.repeat(np.arange(n), counts)
        self._index = np.concatenate([np.arange(count) for count in counts])
        start = (1 + self._index) * (p + 1)
        self._columns = np.concatenate((np.arange(p), *(start[:, None] + np.arange(p)), start + p))
        owner = np.concatenate((np.repeat(self._joint, p), self._joint))
        self._mask = np.hstack((np.ones((n, p)), owner == np.arange(n)[:, None]))
        weights = gain(
            "control.Lambda",
            self._default_Lambda() if Lambda is None else Lambda,
            len(self._columns),
        )
        self._Gamma = 1 / weights if weights.ndim == 1 else np.linalg.inv(weights)
        theta, varrho = self.parameters, self._varrho[..., self._joint, self._index]
        products = (-varrho[..., :, None] * theta[..., None, :]).reshape(*theta.shape[:-1], -1)
        self.omega = np.concatenate((theta, products, varrho), -1)
        self.parameters = self.omega[..., :p]

    @property
    def varrho(self) -> Array:
        coefficients = self.omega[..., self._p * (1 + len(self._joint)) :]
        self._varrho[..., self._joint, self._index] = coefficients
        return self._varrho

    def start(self, q: Array, s: Array) -> None:
        self._compensator.start(self._model.momentum_regressor(q, s))

    def observe(self, h: float, W: Array, tau: Array) -> None:
        self._h = h
        self._compensator.advance(h, W, tau)

    def feedforward(self, h: float | Array, Y: Array, s: Array) -> Array:
        """Update ω̂ over `h` seconds, and return the torque less its −K s.

        The update ω̂ += h Γ ρᵀ (I + c h K⁻¹ ρ Γ ρᵀ)⁻¹ s, with Γ = Λ⁻¹, tends to the paper's as
        h → 0. Plain Euler diverges on the paper's example at 200 Hz.
        """
        rho, A_xi = self._regressor(Y)
        Gamma_rho = self._scaled(rho)
        stiffness = self._K + (_DAMPING * self._h) * (rho @ Gamma_rho)
        damped = solve(stiffness, s.dot(self._K))
        self.omega += matvec(Gamma_rho, h * damped)
        return A_xi - matvec(rho, self.omega)

    def continuous(self, Y: Array, s: Array) -> tuple[Array, Array]:
        """Return the torque less its −K s, and dω̂/dt, as the paper prints them."""
        rho, A_xi = self._regressor(Y)
        return A_xi - matvec(rho, self.omega), matvec(self._scaled(rho), s)

    def _default_Lambda(self) -> Array:
        """Weigh each column of ρ by its typical power, so that all adapt at a like rate."""
        damping, power = np.diag(self._K), self._model.typical_power
        filtered = self._compensator.bandwidth[self._joint] ** (-4.0 * (1 + self._index))
        first = 1 / damping @ power
        last = (
            filtered
            * (power @ self._model.estimate**2 + damping**2)[self._joint]
            / damping[self._joint]
        )
        return np.concatenate((first, np.outer(filtered, first).ravel(), last)) / _DEFAULT_RATE

    def _regressor(self, Y: Array) -> tuple[Array, Array]:
        outputs = self._compensator.outputs()
        rho = outputs.reshape(*Y.shape[:-1], -1).take(self._columns, -1) * self._mask
        rho[..., : self._p] -= Y
        return rho, outputs[..., 0, -1]

    def _scaled(self, rho: Array) -> Array:
        return (rho * self._Gamma if self._Gamma.ndim == 1 else rho @ self._Gamma).swapaxes(-1, -2)
