"""The composite law, driven by the torque prediction error as well as by s."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.arrays import Array, matvec
from leaderless_consensus.control.compensator import Compensator
from leaderless_consensus.control.law import Law, Saved
from leaderless_consensus.control.least_squares import Anchored, LeastSquares
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.ticker import SAME_STEP

#: rad/s of the two low-pass stages that both sides of the prediction pass through.
BANDWIDTH = 20.0
#: κ, the 1/s at which the estimates in use follow the least-squares ones.
_FOLLOW = 10.0
#: γ, in 1/s: the most integral action that the s term adds, relative to K.
_TRACK = 5.0
#: The prior on Θ weighs as much as this share of the model's `typical_power`.
_PRIOR = 1e-5
#: A disturbance that would cause less than this much s, in rad/s, hardly moves ϱ.
_QUIET = 1e-3
#: For how many time constants of the filter the first data is discounted.
_DOUBT = 10.0
#: Frequencies are sought up to this many rad/s, or three times the filter's if that is more.
_HIGHEST = 10.0


class Composite(Law):
    """The torque Y Θ̂ + B(ϱ̂)(ξ − Z Θ̂), with B(ϱ) = A − Σ ϱ_i E_i.

    With Φ = Y − B(ϱ̂) Z, the estimates obey dΘ̂/dt = κ (Θ_LS − Θ̂) − Γ Φᵀ s and
    dϱ̂/dt = κ (ϱ_LS − ϱ̂), where Θ_LS and ϱ_LS come from `LeastSquares`.
    """

    def __init__(self, model: Model, compensator: Compensator, saved: Saved, K: Array) -> None:
        super().__init__(model, compensator, saved)
        damping = np.diag(K)
        power = model.typical_power
        self._Gamma, self._compliance = 1 / (1 / damping @ power), 1 / damping
        order = np.arange(1, self._varrho.shape[-1] + 1)
        pole = compensator.bandwidth[:, None]
        ways = np.array([[math.comb(k, i) for i in order] for k in compensator.sinusoids])
        self.least_squares = LeastSquares(
            Anchored(self.parameters, _PRIOR * (damping**-2.0 @ power)),
            Anchored(self._varrho, (_QUIET * damping[:, None] / pole ** (2 * order)) ** 2),
            weights=damping**-2.0,
            highest=ways * np.maximum(_HIGHEST, 3 * pole) ** (2 * order),
        )
        # The filters' start breaks the prediction at first. A model that has an estimate to go by
        # discounts the data until that has faded.
        self._doubt, self._fading = _DOUBT if model.estimate.any() else 0.0, pole.min()
        self._buffer, self._h = np.zeros((5, *compensator.outputs().shape)), -1.0
        self._signs = np.array([[-1.0]] + [[1.0]] * len(order))  # the first row is kept negated
        self._last: Array | None = None

    def observe(self, h: float, W: Array, tau: Array) -> None:
        # Rows: the two low-pass stages, then what feeds them: [W | τ], and the outputs before
        # and after the step. One product steps both stages.
        buffer = self._buffer
        buffer[3] = self._compensator.outputs() if self._h < 0 else buffer[4]
        self._compensator.advance(h, W, tau)
        self._compensator.outputs(buffer[4])
        buffer[2, ..., 0, :] = self._compensator.drive
        if abs(h - self._h) > SAME_STEP:
            share, self._h = -math.expm1(-BANDWIDTH * h), h
            keep, again = 1 - share, share * share
            self._low_pass = np.array(
                [
                    [keep, 0, -share, share / 2, share / 2],
                    [share * keep, keep, -again, again / 2, again / 2],
                ]
            )
        buffer[:2] = self._low_pass.dot(buffer.reshape(5, -1)).reshape(buffer[:2].shape)
        fit = self.least_squares
        self._doubt = max(self._doubt - h * self._fading, 0.0)
        fit.work(h, buffer[1], self._signs * math.exp(-self._doubt) if self._doubt else self._signs)
        share = -math.expm1(-_FOLLOW * h)
        self.parameters += share * (fit.theta.value - self.parameters)
        self._varrho += share * (fit.varrho.value - self._varrho)

    def feedforward(self, h: float | Array, Y: Array, s: Array) -> Array:
        outputs = self._compensator.outputs() if self._h < 0 else self._buffer[4]
        B = outputs[..., 0, :] - (self._varrho[..., None, :] @ outputs[..., 1:, :])[..., 0, :]
        Phi = Y - B[..., :-1]
        scaled = Phi * self._Gamma
        size = 1 + self._compliance.dot(Phi * scaled).sum(-1, keepdims=True)
        self.parameters -= (_TRACK * h / size) * matvec(scaled.swapaxes(-1, -2), s)
        now = matvec(Phi, self.parameters) + B[..., -1]
        last, self._last = now if self._last is None else self._last, now
        # The torque is held for a step, so aim at the middle of that step.
        return 1.5 * now - 0.5 * last
