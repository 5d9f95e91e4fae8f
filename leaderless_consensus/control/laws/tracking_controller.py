"""The three stages that make an arm follow its reference. `Agent.step` runs them in turn."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.control.gains import GainScale, filter_pole
from leaderless_consensus.control.laws.base import Law, LawContext
from leaderless_consensus.control.laws.compensator import Compensator
from leaderless_consensus.control.laws.composite import CompositeLaw
from leaderless_consensus.control.laws.control_law import ControlLawAdapter
from leaderless_consensus.control.laws.fixed import FixedFeedforward
from leaderless_consensus.control.laws.gradient import GradientLaw
from leaderless_consensus.control.reference.reference_velocity import ReferenceVelocity
from leaderless_consensus.control.settings import Control, InternalModel
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array

#: The law for each value of `control.adaptation`.
LAWS: dict[str, type[Law]] = {
    "composite": CompositeLaw,
    "gradient": GradientLaw,
    "none": FixedFeedforward,
}


class TrackingController:
    """The reference velocity, the compensator and the law. Each activation gets a new one.

    Each stage returns an array of its own, which its next call overwrites.

    Attributes:
        fresh: Whether it has given no torque yet.
        excitation_frequency: The highest frequency that it adds to the agreed motion, in rad/s. A
            subclass sets it, so that the gain back-off does not take that for an oscillation.
    """

    excitation_frequency = 0.0

    def __init__(
        self, context: LawContext, control: Control, internal_model: InternalModel
    ) -> None:
        self._model, (self.K, self.alpha) = context.model, context.gains
        p = len(context.model.estimate)
        self.reference = ReferenceVelocity(context.shape, self.alpha)
        self.compensator = Compensator(internal_model, context.shape, p, filter_pole(context.rate))
        self.law = _law_class(control)(context, self.compensator, control)
        self.fresh = True
        state, last = np.zeros((2, 2, *context.shape))
        self._middle = tuple(np.zeros((3, *context.shape)))
        self._midpoint = bind(_midpoint, *state, *last, *self._middle, inputs=[state])
        sqrt_K_scale, s, self._torque = np.zeros((3, *context.shape))
        feedback = 0 * self.K if isinstance(self.law, ControlLawAdapter) else self.K
        terms = self.law.torque, feedback, sqrt_K_scale, s
        self._feed_back = bind(_add_feedback, *terms, self._torque, inputs=(s, sqrt_K_scale))

    def start(self, target: Array, state: Array, gain_scale: GainScale) -> None:
        """Start as the paper does, with ξ = 0 and ζ = 0."""
        s = self.reference.compute(target, state, gain_scale.alpha_scale)[2]
        self.law.start(state[0], s)

    def start_from_rest(self, q: Array, tau: Array) -> None:
        """Start as if the arm had long stood at q under τ, so that the first torque is τ."""
        self.compensator.set_steady_state(self._model.gravity_regressor(q), tau)

    def filter(self, h: float, state: Array, applied: Array) -> Array:
        """Return the compensator's outputs, after `h` seconds under the torque `applied`."""
        self._midpoint(state, h)
        if not self.fresh:
            W = self.law.regressor_to_filter(*self._middle)
            self.compensator.advance(h, W, self.law.torque_to_filter(applied))
        return self.compensator.outputs

    def torque(
        self,
        h: float,
        state: Array,
        target: Array,
        reference: Array,
        filtered: Array,
        gain_scale: GainScale,
    ) -> Array:
        """Adapt for `h` seconds, and return τ = −K s + the law's feedforward."""
        h, self.fresh = 0.0 if self.fresh else h, False
        self.law.adapt(h, state, target, reference, filtered, gain_scale)
        return self.add_feedback(reference[2], gain_scale.sqrt_K_scale)

    def add_feedback(self, s: Array, sqrt_K_scale: Array) -> Array:
        """Return τ = −K s + the law's feedforward, with K scaled as `GainScale` describes."""
        self._feed_back(s, sqrt_K_scale)
        return self._torque


def _law_class(control: Control) -> type[Law]:
    if not isinstance(name := control.adaptation, str):
        return ControlLawAdapter
    if name not in LAWS:
        problem = f"expected {', '.join(LAWS)} or a subclass of ControlLaw, got '{name}'"
        raise SettingError("control.adaptation", problem)
    if control.args:
        raise SettingError("control.args", f"is for a law of your own, and {name} takes none")
    return LAWS[name]


@kernel
def _midpoint(
    q: Vector,
    qd: Vector,
    last_q: Vector,
    last_qd: Vector,
    middle_q: Vector,
    middle_qd: Vector,
    qdd: Vector,
    h: float,
) -> None:
    """Set the middle of the last `h` seconds, (x + last x) / 2, and q̈ = (q̇ − last q̇) / h."""
    for i in range(q.shape[0]):
        middle_q[i], middle_qd[i] = (q[i] + last_q[i]) / 2, (qd[i] + last_qd[i]) / 2
        qdd[i] = (qd[i] - last_qd[i]) / h
        last_q[i], last_qd[i] = q[i], qd[i]


@kernel
def _add_feedback(
    feedforward: Vector, K: Matrix, sqrt_K_scale: Vector, s: Vector, torque: Vector
) -> None:
    """Set τ = feedforward − D K D s, with D = diag(sqrt_K_scale)."""
    for i in range(s.shape[0]):
        feedback = 0.0
        for j in range(s.shape[0]):
            feedback += K[i, j] * sqrt_K_scale[j] * s[j]
        torque[i] = feedforward[i] - sqrt_K_scale[i] * feedback
