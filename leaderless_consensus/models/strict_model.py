"""A wrapper that turns the errors of a user's model into errors of this package."""

import numpy as np

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.models.fail_safe_model import FailSafeModel
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array


class StrictModel(FailSafeModel):
    """Calls a user's model where no real arm depends on it: in `check`, and in a simulated plant.

    An exception, a wrong shape, or a value that is not finite raises `error`. Its message has the
    user's file and line, or the state, and starts with `prefix`.
    """

    def __init__(self, model: Model, error: type[ConsensusError], prefix: str = "") -> None:
        super().__init__(model)
        self._error, self._prefix = error, prefix

    def _call(self, method: str, shape: tuple[int, ...], *arguments: Array) -> Array:
        result = super()._call(method, shape, *(argument.copy() for argument in arguments))
        if np.isfinite(result).all():
            return result.copy()
        name = f"{type(self._model).__name__}.{method.removeprefix('inverse_')}"
        problem, self.failure = self.failure or f"{name} returned a value that is not finite", ""
        raise self._error(f"{self._prefix}{problem}, at {pose_text(arguments[0])}")


def pose_text(q: Array) -> str:
    """Return joint positions as a message shows them."""
    return f"q = [{', '.join(f'{value:.3g}' for value in q.tolist())}]"
