"""An arm's side of an agent, with no observer and no adaptation. A guard needs no more."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, positive
from leaderless_consensus.dynamics.chain import Chain
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.dynamics.urdf import Urdf
from leaderless_consensus.errors import SettingError
from leaderless_consensus.gains import Leeway, feedback_gains
from leaderless_consensus.safety.actuator import Actuator
from leaderless_consensus.safety.envelope import Envelope
from leaderless_consensus.safety.governor import BackOff, Governor
from leaderless_consensus.safety.hold import Hold
from leaderless_consensus.safety.runaway import Runaway
from leaderless_consensus.settings import Control, Limits, Output
from leaderless_consensus.tracking.output import OutputMap
from leaderless_consensus.tracking.tool import ToolMap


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
        self.output = _output_map(output, model, eta_shape)
        self.envelope = Envelope(limits, model)
        home = self.output.offset
        self._stiff = control.adaptation == "composite" and bool(model.estimate.any())
        self.gains = feedback_gains(control, model, home, rate, stiff=self._stiff)
        self.actuator = Actuator(model, self.envelope, self.shape, rate, compensates_gravity)
        self.governor = Governor(self.actuator, self.envelope, self.gains.K)
        self.leeway = Leeway(self.governor.root, self.governor.spring, self.actuator.free)
        gentle = feedback_gains(control, model, home, rate)
        self.hold = Hold(model, self.actuator, self.envelope, gentle, self.governor, rate)
        self.runaway = Runaway(self.actuator.command)
        # A hold that does not know the arm's weight lets it fall a way, rightly wired or not.
        self._may_run_away = len(self.shape) == 1 and bool(model.estimate.any())

    def holding_torque(self, h: float, state: Array) -> Array:
        """Return the hold's torque, less what would feed a runaway."""
        self.note_speed(h, state[1], holding=True, judging=True)
        if not self.runaway.found:
            return self.hold.torque(h, state)
        q = state[0]
        self.hold.engage(q, suspect=True)
        nothing = -self.actuator.command_for(np.zeros_like(q), q)
        return np.where(self.runaway.limp, nothing, self.hold.balance(q))

    def note_speed(self, h: float, qd: Array, *, holding: bool, judging: bool) -> None:
        """Look for a runaway."""
        if self._may_run_away:
            self.runaway.update(h, qd, holding=holding, judging=judging)

    def stand_by(self, q: Array) -> None:
        """Make the hold go along with an arm that someone else moves, so that nothing winds up."""
        self.hold.engage(q, suspect=True)
        self.runaway.clear()

    def send(self, wanted: Array, q: Array, h: float, *, holding: bool) -> list[BackOff]:
        """Set the actuator's command, and return the joints that had to be backed off.

        The paper's law keeps its gains behind the torque-rate limit.
        """
        self.actuator.send(wanted, q, h)
        return self.governor.update(h, easing=holding or self._stiff)


def _output_map(output: Output, model: Model, eta_shape: tuple[int, ...]) -> OutputMap | ToolMap:
    if output.tool is None:
        return OutputMap(output, len(model.joints), eta_shape)
    if not isinstance(model, Urdf):
        raise SettingError("output.tool", "needs a URDF model, which has the links")
    return ToolMap(output, Chain(model.robot, model.base_pose, output.tool), eta_shape)
