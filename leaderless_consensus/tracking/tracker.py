"""Make one arm follow a reference: the compensator and an adaptive law."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arm import Arm
from leaderless_consensus.arrays import Array
from leaderless_consensus.errors import SettingError
from leaderless_consensus.gains import filter_pole
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.settings import Control, InternalModel
from leaderless_consensus.tracking.compensator import Compensator
from leaderless_consensus.tracking.composite import Composite
from leaderless_consensus.tracking.gradient import Gradient
from leaderless_consensus.tracking.law import Law
from leaderless_consensus.tracking.reference import reference
from leaderless_consensus.tracking.signals import Signals


class Tracker:
    """Computes τ = −K s + the law's feedforward, from the state and the target in `signals`.

    The model is given copies, since a user's model may keep its arguments.

    Attributes:
        fresh: Whether it has taken no step yet.
        shakes: The highest frequency at which it moves the arm of its own accord, in rad/s.
    """

    shakes = 0.0

    def __init__(
        self, arm: Arm, control: Control, internal_model: InternalModel, signals: Signals
    ) -> None:
        self._model, self._signals, self._applied = arm.model, signals, arm.actuator.applied
        self.K, self.alpha = arm.gains
        p = len(arm.model.estimate)
        self.compensator = Compensator(internal_model, arm.shape, p, filter_pole(arm.rate))
        parts = arm, signals, self.compensator, control.warm_start
        if control.adaptation == "composite":
            self.law: Law = Composite(*parts)
        elif control.adaptation == "gradient":
            self.law = Gradient(*parts, control.Lambda)
        elif control.adaptation == "none":
            self.law = Law(*parts)
        else:
            problem = f"expected composite, gradient or none, got '{control.adaptation}'"
            raise SettingError("control.adaptation", problem)
        self.fresh = True
        signals.Y[...], signals.feedforward[...] = 0, 0
        q, qd, s = signals.q, signals.qd, signals.s
        last, self._middle = np.zeros((2, *arm.shape)), np.zeros((3, *arm.shape))
        self._midpoint = bind(_midpoint, q, qd, *last, *self._middle)
        root, spring, wanted = arm.governor.root, arm.governor.spring, signals.reference
        self._reference = bind(reference, *signals.target, q, qd, *wanted, s, spring, self.alpha)
        self.add_feedback = bind(
            _add_feedback, signals.feedforward, self.K, root, s, signals.torque
        )

    def start(self) -> None:
        """Start as the paper does."""
        self._reference()
        self.law.start(self._signals.q.copy(), self._signals.s.copy())

    def start_from_rest(self, tau: Array) -> None:
        """Start as if the arm had long stood still under τ, so that the first torque is τ."""
        self.compensator.settle(self._model.gravity_regressor(self._signals.q.copy()), tau)

    def step(self, h: float) -> None:
        """Set the torque, `h` seconds after the last step."""
        self._midpoint(h)
        if self.fresh:
            self.fresh, h = False, 0.0
        else:
            middle = self._middle.copy()
            W = self._model.inverse_regressor(middle[0], middle[1], middle[2])
            self.law.observe(h, W, self._applied)
        self.aim()
        self.law.feedforward(h)
        self.add_feedback()

    def aim(self) -> None:
        """Set s and Y."""
        self._reference()
        self.law.set_regressor()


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
    """Set the state and the acceleration in the middle of the last `h` seconds."""
    for i in range(q.shape[0]):
        middle_q[i], middle_qd[i] = (q[i] + last_q[i]) / 2, (qd[i] + last_qd[i]) / 2
        qdd[i] = (qd[i] - last_qd[i]) / h
        last_q[i], last_qd[i] = q[i], qd[i]


@kernel
def _add_feedback(feedforward: Vector, K: Matrix, root: Vector, s: Vector, torque: Vector) -> None:
    for i in range(s.shape[0]):
        feedback = 0.0
        for j in range(s.shape[0]):
            feedback += K[i, j] * root[j] * s[j]
        torque[i] = feedforward[i] - root[i] * feedback
