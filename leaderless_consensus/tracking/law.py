"""What every adaptive law offers the agent, and the law that does not adapt."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from leaderless_consensus.arm import Arm
from leaderless_consensus.arrays import Array, Numbers, finite, shaped
from leaderless_consensus.kernels.algebra import times
from leaderless_consensus.kernels.kernel import bind
from leaderless_consensus.tracking.compensator import Compensator, coefficients
from leaderless_consensus.tracking.signals import Signals

#: An agent's entry in the summary of an earlier run, if it starts from that.
Saved = Mapping[str, Numbers] | None


class Law:
    """The torque Y Θ̂ from a fixed estimate, with no internal model: `adaptation: none`.

    Attributes:
        parameters: The estimate of Θ, (..., p).
    """

    def __init__(self, arm: Arm, signals: Signals, compensator: Compensator, saved: Saved) -> None:
        model, (*batch, n) = arm.model, arm.shape
        self._model, self._signals, self._compensator = model, signals, compensator
        self.parameters = np.tile(model.estimate, (*batch, 1)).astype(float)
        self._varrho = np.zeros((*batch, n, compensator.sinusoids.max()))
        if saved is not None:
            key = "control.warm_start"
            self.parameters[...] = shaped(key, saved.get("parameters"), model.estimate.shape)
            # A joint that now expects another number of sinusoids learns them afresh.
            for joint, found in enumerate((saved.get("frequencies") or ())[:n]):
                if len(found) == compensator.sinusoids[joint]:
                    self._varrho[..., joint, : len(found)] = coefficients(finite(key, found))
        self._fixed = bind(times, signals.Y, self.parameters, signals.feedforward)

    @property
    def varrho(self) -> Array:
        """The estimate of each joint's ϱ, (..., n, k)."""
        return self._varrho

    def start(self, q: Array, s: Array) -> None:
        """Set the filters to their initial values."""

    def observe(self, h: float, W: Array, tau: Array) -> None:
        """Take in the last `h` seconds: their regressor W, and the torque that was applied."""

    def set_regressor(self) -> None:
        """Set `Signals.Y`. The model is given copies, since a user's model may keep them."""
        signals = self._signals
        signals.Y[...] = self._model.regressor(*signals.state.copy(), *signals.reference.copy())

    def work_ahead(self) -> None:
        """Do now what the next step would do without looking at its state."""

    def feedforward(self, h: float) -> None:
        """Adapt for `h` seconds, which is 0 at the first step, and set `Signals.feedforward`.

        An agent whose last command was limited does not adapt to s, so that it does not wind up.
        """
        self._fixed()
