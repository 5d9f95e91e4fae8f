"""An arm's side of an agent, with no observer and no adaptation. A guard needs no more."""

from __future__ import annotations

from leaderless_consensus.arrays import Array, positive
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.gains import Leeway, feedback_gains
from leaderless_consensus.safety.actuator import Actuator
from leaderless_consensus.safety.envelope import Envelope
from leaderless_consensus.safety.governor import BackOff, Governor
from leaderless_consensus.safety.hold import Hold
from leaderless_consensus.settings import Control, Limits, Output
from leaderless_consensus.tracking.output import OutputMap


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
        self.output = OutputMap(output, self.shape[-1], eta_shape)
        self.envelope = Envelope(limits, model)
        home = self.output.offset
        self._stiff = control.adaptation == "composite" and bool(model.estimate.any())
        self.gains = feedback_gains(control, model, home, rate, stiff=self._stiff)
        self.actuator = Actuator(model, self.envelope, self.shape, rate, compensates_gravity)
        self.governor = Governor(self.actuator, self.envelope, self.gains.K)
        self.leeway = Leeway(self.governor.root, self.governor.spring, self.actuator.free)
        gentle = feedback_gains(control, model, home, rate)
        self.hold = Hold(model, self.actuator, self.envelope, gentle, self.governor, rate)

    def send(self, wanted: Array, q: Array, h: float, *, holding: bool) -> list[BackOff]:
        """Set the actuator's command, and return the joints that had to be backed off.

        The paper's law keeps its gains behind the torque-rate limit.
        """
        self.actuator.send(wanted, q, h)
        return self.governor.update(h, easing=holding or self._stiff)
