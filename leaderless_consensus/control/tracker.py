"""Make one arm follow a reference: the compensator and an adaptive law."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.control.compensator import Compensator
from leaderless_consensus.control.composite import Composite
from leaderless_consensus.control.gains import filter_pole
from leaderless_consensus.control.gradient import Gradient
from leaderless_consensus.control.law import Law
from leaderless_consensus.control.reference import reference
from leaderless_consensus.control.settings import Control, InternalModel
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.errors import SettingError


class Tracker:
    """Computes τ = −K s + the law's feedforward.

    Attributes:
        Y: The regressor of the last step, (..., n, p).
        feedforward: The law's part of the last torque, (..., n).
    """

    def __init__(
        self,
        model: Model,
        control: Control,
        internal_model: InternalModel,
        gains: tuple[Array, float],
        rate: float,
        shape: tuple[int, ...],
    ) -> None:
        self._model, (self.K, self.alpha) = model, gains
        p = len(model.estimate)
        self.compensator = Compensator(internal_model, shape, p, filter_pole(rate))
        parts = model, self.compensator, control.warm_start
        if control.adaptation == "composite":
            self.law: Law = Composite(*parts, self.K)
        elif control.adaptation == "gradient":
            self.law = Gradient(*parts, self.K, control.Lambda)
        elif control.adaptation == "none":
            self.law = Law(*parts)
        else:
            problem = f"expected composite, gradient or none, got '{control.adaptation}'"
            raise SettingError("control.adaptation", problem)
        self.Y, self.feedforward = np.zeros((*shape, p)), np.zeros(shape)
        self._last: Array | None = None

    def start(self, target: Array, q: Array, qd: Array) -> None:
        """Start as the paper does."""
        self.law.start(q, qd - reference(target, q, qd, self.alpha)[0])

    def start_from_rest(self, q: Array, tau: Array) -> None:
        """Start as if the arm had long stood at q under τ, so that the first torque is τ."""
        self.compensator.settle(self._model.gravity_regressor(q), tau)

    def torque(
        self, h: float, target: Array, state: Array, applied: Array, free: float | Array
    ) -> Array:
        """Return the torque for this step.

        Args:
            h: Seconds since the last step.
            target: The reference, as `group_motion` gives it, in joint space.
            state: q and q̇, (2, ..., n).
            applied: The torque on the arm since the last step.
            free: 0 where that torque was limited, else 1.
        """
        q, qd = state[0], state[1]
        if self._last is None:
            h = 0.0
        else:
            middle, qdd = (state + self._last) * 0.5, (qd - self._last[1]) / h
            self.law.observe(h, self._model.inverse_regressor(middle[0], middle[1], qdd), applied)
        self._last = state
        qd_r, qdd_r = reference(target, q, qd, self.alpha)
        s = qd - qd_r
        self.Y = self._model.regressor(q, qd, qd_r, qdd_r)
        self.feedforward = self.law.feedforward(h * free, self.Y, s)
        return self.feedforward - s.dot(self.K)
