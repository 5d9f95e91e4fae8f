"""An arm's side of an agent, with no observer and no adaptation. A guard needs no more."""

from __future__ import annotations

from leaderless_consensus.arrays import positive
from leaderless_consensus.control.actuator import Actuator
from leaderless_consensus.control.envelope import Envelope
from leaderless_consensus.control.gains import feedback_gains
from leaderless_consensus.control.hold import Hold
from leaderless_consensus.control.reference import OutputMap
from leaderless_consensus.control.settings import Control, Limits, Output
from leaderless_consensus.dynamics.model import Model


class Arm:
    """The output map, limits and gains, and the means to command and to hold the arm.

    `eta_shape` is (..., m). The other arguments are those of `Agent`.
    """

    def __init__(
        self,
        model: Model,
        eta_shape: tuple[int, ...],
        *,
        rate: float,
        control: Control,
        limits: Limits,
        output: Output,
        compensates_gravity: bool,
    ) -> None:
        self.model, self.rate = model, positive("rate", rate)
        self.shape = (*eta_shape[:-1], len(model.joints))
        self.output = OutputMap(output, self.shape[-1], eta_shape[-1])
        self.envelope = Envelope(limits, model)
        self.gains = feedback_gains(control, model, self.output.offset, rate)
        self.actuator = Actuator(model, self.envelope, self.shape, rate, compensates_gravity)
        self.hold = Hold(model, self.actuator, self.envelope, self.gains, rate)
