"""What every adaptive law offers the agent, and the law that does not adapt."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, finite, matvec, shaped
from leaderless_consensus.control.compensator import Compensator, coefficients
from leaderless_consensus.dynamics.model import Model

#: An agent's entry in the summary of an earlier run, if it starts from that.
Saved = Mapping[str, Numbers] | None


class Law:
    """The torque Y Θ̂ from a fixed estimate, with no internal model: `adaptation: none`.

    Attributes:
        parameters: The estimate of Θ, (..., p).
    """

    def __init__(self, model: Model, compensator: Compensator, saved: Saved) -> None:
        self._model, self._compensator = model, compensator
        *batch, n = compensator.state.shape[:-2]
        self.parameters = np.tile(model.estimate, (*batch, 1))
        self._varrho = np.zeros((*batch, n, compensator.sinusoids.max()))
        if saved is not None:
            key = "control.warm_start"
            self.parameters[...] = shaped(key, saved.get("parameters"), model.estimate.shape)
            # A joint that now expects another number of sinusoids learns them afresh.
            for joint, found in enumerate((saved.get("frequencies") or ())[:n]):
                if len(found) == compensator.sinusoids[joint]:
                    self._varrho[..., joint, : len(found)] = coefficients(finite(key, found))

    @property
    def varrho(self) -> Array:
        """The estimate of each joint's ϱ, (..., n, k)."""
        return self._varrho

    def start(self, q: Array, s: Array) -> None:
        """Set the filters to their initial values."""

    def observe(self, h: float, W: Array, tau: Array) -> None:
        """Take in the last `h` seconds: their regressor W, and the torque that was applied."""

    def feedforward(self, h: float | Array, Y: Array, s: Array) -> Array:
        """Adapt for `h` seconds, and return the torque less its −K s.

        `h` is 0 for an agent that saturates, so that the estimates do not wind up. It is one
        number, or (..., 1).
        """
        return matvec(Y, self.parameters)
