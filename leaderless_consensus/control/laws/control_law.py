"""The base class for a control law of the user's own, and its place in an agent."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from leaderless_consensus.control.gains import GainScale
from leaderless_consensus.control.laws.base import Law, LawContext
from leaderless_consensus.control.laws.compensator import Compensator
from leaderless_consensus.control.settings import Control
from leaderless_consensus.errors import SettingError
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.user_code import describe_exception


class ControlLaw(ABC):
    """A control law of your own, in plain NumPy. Subclass it with a `torque` method.

    Give the class as `Control.adaptation`. At each activation the agent makes a new one, as
    `YourLaw(model, **args)`. It clips the law's torque to the limits, and watches for the usual
    faults. If the law raises an exception, the arm is held, with the fault `law_failed`.

    Args:
        model: What is known of the arm's dynamics.

    Attributes:
        model: The model, whose `regressor` gives Y.
        parameters: The estimate Θ̂, (p,), which starts as the model's. It is recorded, so keep your
            estimate here.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.parameters = np.array(model.estimate, dtype=float)

    @abstractmethod
    def torque(self, h: float, q: Array, qd: Array, q_d: Array, qd_d: Array, qdd_d: Array) -> Array:
        """Return the whole torque τ, (n,): feedback, feedforward and gravity.

        Args:
            h: The seconds since the last call, or 0 at the first.
            q: The measured positions, (n,).
            qd: The measured velocities q̇, (n,).
            q_d: The reference, (n,). It is the paper's η, in joint space.
            qd_d: Its velocity, (n,). It is the paper's S η.
            qdd_d: Its acceleration, (n,).
        """


class ControlLawAdapter(Law):
    """Runs a `ControlLaw`. Its torque is the feedforward, and no feedback is added."""

    def __init__(self, context: LawContext, compensator: Compensator, control: Control) -> None:
        super().__init__(context, compensator, control)
        kind, key = control.adaptation, "control.adaptation"
        if not (isinstance(kind, type) and issubclass(kind, ControlLaw)):
            raise SettingError(key, f"expected a name or a subclass of ControlLaw, got {kind!r}")
        if len(context.shape) > 1:
            raise SettingError(key, "an agent with a law of your own cannot step as a batch")
        try:
            self._law = kind(context.model, **control.args or {})
        except Exception as error:
            raise SettingError(key, describe_exception(error)) from error
        if not hasattr(self._law, "parameters"):
            raise SettingError(key, f"{kind.__name__}.__init__ must call super().__init__(model)")
        if control.warm_start is not None:
            self._law.parameters = self.parameters.copy()

    def adapt(
        self,
        h: float,
        state: Array,
        target: Array,
        reference: Array,
        filtered: Array,
        gain_scale: GainScale,
    ) -> None:
        (q, qd), (q_d, _, qd_d, qdd_d) = state.copy(), target.copy()
        self._Y[...] = self._model.inverse_regressor(q, qd_d, qdd_d)
        try:
            torque = self._law.torque(h, q, qd, q_d, qd_d, qdd_d)
            self.failure = self._copy("torque", torque, self.torque) or self._copy(
                "parameters", self._law.parameters, self.parameters
            )
        except Exception as error:
            self.failure = describe_exception(error)

    def _copy(self, name: str, value: Array, destination: Array) -> str:
        """Copy what the law gave, or return what is wrong with it."""
        if np.shape(value) == destination.shape:
            destination[...] = value
            return ""
        name = f"{type(self._law).__name__}.{name}"
        given = "None" if value is None else f"the shape {np.shape(value)}"
        return f"{name} gave {given}, and not the shape {destination.shape}"
