"""The base class of the control laws."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.gains import Gains, GainScale
from leaderless_consensus.control.laws.compensator import Compensator, coefficients
from leaderless_consensus.control.settings import Control
from leaderless_consensus.kernels.algebra import row_times
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array, Numbers, finite, shaped

#: An agent's entry in the summary of an earlier run, if it starts from that.
WarmStart = Mapping[str, Numbers] | None


class LawContext(NamedTuple):
    """What a law is built for. `shape` is that of q, (..., n), and `home` is the rest pose.

    `probed` is a Θ that explains the measured inertia, if there has been a probe. `lead` is the
    seconds by which a feedforward should aim ahead. None means half a step, as suits a torque that
    is held for the step. `compensates_stiction` is the back-off's array of that name.
    """

    model: Model
    shape: tuple[int, ...]
    rate: float
    gains: Gains
    home: Array
    probed: Array | None = None
    lead: float | None = None
    compensates_stiction: Array = np.zeros(1)


class Law(ABC):
    """The feedforward in τ = −K s + feedforward, and the estimates that it is made from.

    Attributes:
        parameters: The estimate Θ̂, (..., p).
        failure: Why the last step gave no torque, if the law knows that.
    """

    failure = ""

    def __init__(self, context: LawContext, compensator: Compensator, control: Control) -> None:
        model, (*batch, n) = context.model, context.shape
        self._model, self._compensator = model, compensator
        self.parameters = np.tile(model.estimate, (*batch, 1)).astype(float)
        self._varrho = np.zeros((*batch, n, compensator.sinusoids.max()))
        warm_start: WarmStart = control.warm_start
        if warm_start is not None:
            key = "control.warm_start"
            self.parameters[...] = shaped(key, warm_start.get("parameters"), model.estimate.shape)
            # A joint that now expects another number of sinusoids learns them afresh.
            for joint, found in enumerate((warm_start.get("frequencies") or ())[:n]):
                if len(found) == compensator.sinusoids[joint]:
                    # One that was not found, None or NaN, starts from 0 as in a cold start.
                    known = finite(key, [0 if x is None or np.isnan(x) else x for x in found])
                    self._varrho[..., joint, : len(found)] = coefficients(known)
        self._Y = np.zeros((*context.shape, len(model.estimate)))
        theta = self.parameters.copy()
        self._torque, self._d_hat = np.zeros((2, *context.shape))
        self._set_d_hat = bind(
            _estimate_disturbance, self._Y, theta, self.torque, self._d_hat, inputs=[theta]
        )

    @property
    def torque(self) -> Array:
        """The feedforward of the last step, which is τ + K s, (..., n)."""
        return self._torque

    @torque.setter
    def torque(self, feedforward: Array) -> None:
        self._torque[...] = feedforward  # in place, since kernels are bound to this array

    @property
    def varrho(self) -> Array:
        """The estimate of ϱ, the coefficients that give each joint's frequencies, (..., n, k)."""
        return self._varrho

    def frequencies(self, joint: int) -> list[float]:
        """Return a joint's frequencies in rad/s, with NaN for each that is not found."""
        return [np.nan] * self._compensator.sinusoids[joint]

    def disturbance(self) -> Array:
        """Return the estimate of the disturbance d at the last step, (..., n)."""
        self._set_d_hat(self.parameters)
        return self._d_hat

    def start(self, q: Array, s: Array) -> None:
        """Set the filters to their initial values."""

    def regressor_to_filter(self, q: Array, qd: Array, qdd: Array) -> Array:
        """Return the W that the compensator takes for the step just past, (..., n, p)."""
        return self._model.inverse_regressor(q, qd, qdd)

    def torque_to_filter(self, applied: Array) -> Array:
        """Return the τ that the compensator takes with that W, given the torque that was sent."""
        return applied

    def regressor_to_plan(self, q: Array, qd: Array, qdd: Array) -> Array:
        """Return the Y whose Y Θ̂ this law would command at a point of a desired motion, (n, p)."""
        return self._model.inverse_regressor(q, qd, qdd)

    def work_ahead(self) -> None:
        """Do now the part of the next step that needs no new measurement."""

    @abstractmethod
    def adapt(
        self,
        h: float,
        state: Array,
        target: Array,
        reference: Array,
        filtered: Array,
        gain_scale: GainScale,
    ) -> None:
        """Adapt for `h` seconds, which is 0 at the first step, and set `torque`.

        An agent whose last command was limited does not adapt to s, so that it does not wind up.

        Args:
            state: q and q̇, (2, ..., n).
            target: η, η̇, S η and d(S η)/dt in joint space, (4, ..., n).
            reference: q̇_r, q̈_r and s, (3, ..., n).
            filtered: The compensator's outputs A [Z | ξ] and E_i [Z | ξ], (..., n, 1 + k, p + 1).
        """

    def _set_regressor(self, state: Array, reference: Array) -> None:
        """Set Y(q, q̇, q̇_r, q̈_r)."""
        self._Y[...] = self._model.regressor(state[0], state[1], reference[0], reference[1])


@kernel
def _estimate_disturbance(Y: Matrix, theta: Vector, feedforward: Vector, d_hat: Vector) -> None:
    """Set d̂ = Y Θ̂ − feedforward."""
    for i in range(d_hat.shape[0]):
        d_hat[i] = row_times(Y, i, theta) - feedforward[i]
