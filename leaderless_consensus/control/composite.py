"""The composite law, driven by the torque prediction error as well as by s."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.control.algebra import row_times
from leaderless_consensus.control.anchored import Anchored
from leaderless_consensus.control.arm import Arm
from leaderless_consensus.control.compensator import Compensator
from leaderless_consensus.control.law import Law, Saved
from leaderless_consensus.control.least_squares import LeastSquares
from leaderless_consensus.control.signals import Signals
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel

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

    def __init__(self, arm: Arm, signals: Signals, compensator: Compensator, saved: Saved) -> None:
        super().__init__(arm, signals, compensator, saved)
        theta, varrho, outputs = self.parameters, self._varrho, compensator.outputs
        damping, power = np.diag(arm.gains[0]), arm.model.typical_power
        order = np.arange(1, varrho.shape[-1] + 1)
        pole = compensator.bandwidth[:, None]
        ways = np.array([[math.comb(k, i) for i in order] for k in compensator.sinusoids])
        highest = ways * np.maximum(_HIGHEST, 3 * pole) ** (2 * order)
        self.least_squares = fit = LeastSquares(
            Anchored(theta, _PRIOR * (damping**-2.0 @ power)),
            Anchored(varrho, (_QUIET * damping[:, None] / pole ** (2 * order)) ** 2, 0.0, highest),
            weights=damping**-2.0,
        )
        # The filters' start breaks the prediction at first. A model that has an estimate to go by
        # discounts the data until that has faded.
        self._doubt, self._fading = _DOUBT if arm.model.estimate.any() else 0.0, float(pole.min())
        self._before, halfway, self._smoothed = np.zeros((3, *outputs.shape))
        self._low_pass = bind(
            _low_pass, self._before, outputs, compensator.drive, halfway, self._smoothed
        )
        self._follow_theta = bind(_follow, fit.theta.value, theta)
        self._follow_varrho = bind(_follow, fit.varrho.value, varrho)
        Phi, last = np.zeros((*arm.shape, theta.shape[-1] + 1)), np.zeros(arm.shape)
        Gamma = 1 / (1 / damping @ power)
        self._combine = bind(_combine, outputs, varrho, signals.Y, Phi)
        self._track = bind(_track, Phi, Gamma, 1 / damping, signals.s, arm.actuator.free, theta)
        self._predict = bind(_predict, Phi, theta, last, signals.feedforward)

    def observe(self, h: float, W: Array, tau: Array) -> None:
        self._before[...] = self._compensator.outputs
        self._compensator.advance(h, W, tau)
        self._low_pass(-math.expm1(-BANDWIDTH * h))
        self._doubt = max(self._doubt - h * self._fading, 0.0)
        self.least_squares.work(h, self._smoothed, math.exp(-self._doubt))
        share = -math.expm1(-_FOLLOW * h)
        self._follow_theta(share)
        self._follow_varrho(share)

    def work_ahead(self) -> None:
        self.least_squares.work_ahead()

    def feedforward(self, h: float) -> None:
        self._combine()
        self._track(h)
        self._predict(h == 0)


@kernel
def _low_pass(
    before: Matrix, after: Matrix, drive: Vector, halfway: Matrix, smoothed: Matrix, share: float
) -> None:
    """Smooth a joint's [W | τ] − A [Z | ξ] and E_i [Z | ξ], taken in the middle of the step."""
    for i in range(after.shape[0]):
        for c in range(after.shape[1]):
            middle = (before[i, c] + after[i, c]) / 2
            halfway[i, c] += share * ((middle if i else drive[c] - middle) - halfway[i, c])
            smoothed[i, c] += share * (halfway[i, c] - smoothed[i, c])


@kernel
def _follow(goal: Vector, estimate: Vector, share: float) -> None:
    for i in range(goal.shape[0]):
        estimate[i] += share * (goal[i] - estimate[i])


@kernel
def _combine(outputs: Matrix, varrho: Vector, Y: Vector, Phi: Vector) -> None:
    """Set a joint's row of [Φ | B ξ]."""
    for c in range(Phi.shape[0]):
        B = outputs[0, c]
        for i in range(varrho.shape[0]):
            B -= varrho[i] * outputs[1 + i, c]
        Phi[c] = Y[c] - B if c < Y.shape[0] else B


@kernel
def _track(
    Phi: Matrix, Gamma: Vector, compliance: Vector, s: Vector, free: Vector, theta: Vector, h: float
) -> None:
    """Update Θ̂ −= h γ Γ Φᵀ s, normalised so that a large Φ cannot make the loop stiff."""
    size = 1.0
    for joint in range(s.shape[0]):
        for c in range(theta.shape[0]):
            size += compliance[joint] * Gamma[c] * Phi[joint, c] * Phi[joint, c]
    gain = _TRACK * h * free[0] / size
    for joint in range(s.shape[0]):
        for c in range(theta.shape[0]):
            theta[c] -= gain * Gamma[c] * Phi[joint, c] * s[joint]


@kernel
def _predict(Phi: Matrix, theta: Vector, last: Vector, feedforward: Vector, first: bool) -> None:
    """Set the feedforward Φ Θ̂ + B ξ. The torque is held for a step, so aim at its middle."""
    for joint in range(last.shape[0]):
        now = row_times(Phi, joint, theta) + Phi[joint, theta.shape[0]]
        feedforward[joint] = now if first else 1.5 * now - 0.5 * last[joint]
        last[joint] = now
