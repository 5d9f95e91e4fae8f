"""A wrapper that keeps the errors of a user's model away from the arm."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.user_code import describe_exception


class FailSafeModel(Model):
    """Calls another model, and never raises.

    If a call fails, the gravity torque stays at its last good value, so that the hold still works.
    Every regressor is then NaN, so that no law uses it. The model gets copies of its arguments, so
    it may keep them or change them.

    Attributes:
        failure: The first error since the caller last emptied this, with its file and line.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model.joints, model.estimate)
        self._model, self.failure = model, ""
        self.limits, self.revolute, self.armature = model.limits, model.revolute, model.armature
        self.rotor_columns = model.rotor_columns
        self.viscous_columns, self.coulomb_columns = model.viscous_columns, model.coulomb_columns
        self._last_gravity = np.zeros(len(model.joints))

    def __getattr__(self, name: str) -> Any:
        """Give a user's law the attributes of the user's own model."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._model, name)

    @cached_property
    def typical_power(self) -> Array:
        """As in `Model`. The random states at which the model fails are no `failure`."""
        failure, power = self.failure, super().typical_power
        self.failure = failure
        return power

    def regressor(self, q: Array, qd: Array, qd_r: Array, qdd_r: Array) -> Array:
        return self._call("regressor", (*q.shape, len(self.estimate)), q, qd, qd_r, qdd_r)

    def inverse_regressor(self, q: Array, qd: Array, qdd: Array) -> Array:
        return self._call("inverse_regressor", (*q.shape, len(self.estimate)), q, qd, qdd)

    def gravity_torque(self, q: Array) -> Array:
        if np.isfinite(torque := self._call("gravity_torque", q.shape, q)).all():
            self._last_gravity = torque
        return self._last_gravity.copy()

    def _call(self, method: str, shape: tuple[int, ...], *arguments: Array) -> Array:
        try:
            copies = map(np.array, arguments)
            result = np.asarray(getattr(self._model, method)(*copies), dtype=float)
            if result.shape == shape:
                return result
            name = f"{type(self._model).__name__}.{method.removeprefix('inverse_')}"
            problem = f"{name} returned the shape {result.shape}, and not {shape}"
        except Exception as error:
            problem = describe_exception(error)
        self.failure = self.failure or problem
        return np.full(shape, np.nan)


def fail_safe(model: Model) -> Model:
    """Return the model itself if it is one of this package's, and else wrapped."""
    built_in = type(model).__module__.startswith(f"{__package__}.")
    return model if built_in else FailSafeModel(model)
