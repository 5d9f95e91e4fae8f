"""The parts of an agent that keep its arm safe. A guard uses them with no observer and no law."""

from functools import partial

import numpy as np

from leaderless_consensus.control.gains import (
    GainScale,
    compensates_stiction,
    feedback_gains,
    needs_probe,
    probed_bandwidth,
    require_rate,
)
from leaderless_consensus.control.inertia_probe import InertiaProbe, parameters_for
from leaderless_consensus.control.pid_gains import pid_gains
from leaderless_consensus.control.reference.build import NEEDS_URDF, build_output_map
from leaderless_consensus.control.safety.command_limiter import CommandLimiter
from leaderless_consensus.control.safety.gain_backoff import BackoffEvent, GainBackoff
from leaderless_consensus.control.safety.hold import Hold
from leaderless_consensus.control.safety.joint_limits import JointLimits
from leaderless_consensus.control.safety.runaway import RunawayDetector
from leaderless_consensus.control.settings import Control, Limits, Output
from leaderless_consensus.errors import SettingError
from leaderless_consensus.models.fail_safe_model import FailSafeModel, fail_safe
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.models.model import Model
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.arrays import Array, positive


class ArmSafety:
    """An arm's output map, limits, gains, command limiter, hold and runaway detector.

    `eta_shape` is (..., m), and `rate` is that of the law. `pid_rate` is that of a trajectory
    controller's PID, if one does the feedback. `max_frequency` is the internal model's. The other
    arguments are those of `Agent`.

    Attributes:
        model: The model. A user's is wrapped, so that it never raises.
        own_law: Whether the law is a user's. The gains then serve only the hold.
        limits_torque_rate: Whether a torque-rate limit holds back the feedback. A trajectory
            controller's PID does not pass through it.
        probe: What measures the inertia, until `set_inertia`. None if the gains are known.
        probed_theta: From then on, a Θ that explains that inertia.
        pid_gains: With a PID, all the gains before any back-off.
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
        pid_rate: float | None = None,
        max_frequency: float | None = None,
    ) -> None:
        self.rate = positive("rate", rate)
        require_rate(rate, max_frequency)
        self.shape = (*eta_shape[:-1], len(model.joints))
        self.joint_limits = JointLimits(limits, model)
        chain_to, ends = (
            partial(_chain_to, model),
            (self.joint_limits.lower, self.joint_limits.upper),
        )
        self.output = build_output_map(output, self.shape[-1], eta_shape, chain_to, np.array(ends))
        self.model = model = fail_safe(model)
        self._own_model = model if isinstance(model, FailSafeModel) else None
        home = self.output.offset
        model.inertia(home)
        self.require_working_model()
        self._composite = control.adaptation == "composite"
        self._stiff = self._composite and bool(model.estimate.any())
        self.own_law = not isinstance(control.adaptation, str)
        self.limits_torque_rate = not pid_rate and np.isfinite(self.joint_limits.torque_rate).any()
        if pid_rate:
            self.pid_gains = pid_gains(control, model, home, pid_rate, rate, stiff=self._stiff)
            self.gains = self.pid_gains.law
        else:
            self.gains = feedback_gains(control, model, home, rate, stiff=self._stiff)
        limiter = CommandLimiter(model, self.joint_limits, self.shape, rate, compensates_gravity)
        stiction = compensates_stiction(control, output)
        backoff = GainBackoff(
            limiter, self.joint_limits, self.gains.K, stiction_compensation=stiction
        )
        self.limiter, self.backoff = limiter, backoff
        self.gain_scale = GainScale(backoff.sqrt_K_scale, backoff.alpha_scale, limiter.unsaturated)
        self._hold_gains = feedback_gains(control, model, home, rate)
        self.hold = Hold(model, limiter, self.joint_limits, self._hold_gains, backoff, rate)
        probes = needs_probe(control, model) and len(self.shape) == 1 and not pid_rate
        self.probe = InertiaProbe(self.joint_limits, rate) if probes else None
        self.probed_theta: Array | None = None
        self._probed_bandwidth = probed_bandwidth(rate, max_frequency)
        self.runaway = RunawayDetector(self.limiter.command)
        # With no estimate of its weight, even a correctly wired arm falls at first under the hold.
        self._detects_runaway = len(self.shape) == 1 and bool(model.estimate.any())

    def set_inertia(self, q: Array, inertia: Array) -> None:
        """End the probe, and scale K to this M(q). A law that exists keeps the old K."""
        self.gains.K[...] = self._hold_gains.K[...] = self._probed_bandwidth * inertia
        self.backoff.set_gain(self.gains.K)
        self._stiff = self._composite
        self.probe, self.probed_theta = None, parameters_for(self.model, q, inertia)

    def model_failure(self) -> str:
        """Return the first error of a user's model since the last call; empty for none."""
        if not (model := self._own_model):
            return ""
        failure, model.failure = model.failure, ""
        return failure

    def require_working_model(self) -> None:
        """Raise if a user's model has failed since the last call."""
        if failure := self.model_failure():
            raise SettingError("model", failure)

    def holding_torque(self, h: float, state: Array) -> Array:
        """Return the hold's torque, which has no feedback once a runaway has been found."""
        self.check_runaway(h, state[1], holding=True, detecting=True)
        if not self.runaway.found:
            return self.hold.torque(h, state)
        q = state[0]
        self.hold.engage(q, discard_load=True)
        zero_command = -self.limiter.command_for(np.zeros_like(q), q)
        return np.where(self.runaway.unpowered, zero_command, self.hold.static_torque(q))

    def check_runaway(self, h: float, qd: Array, *, holding: bool, detecting: bool) -> None:
        """Give a velocity to the runaway detector, if it can work on this arm."""
        if self._detects_runaway:
            self.runaway.update(h, qd, holding=holding, detecting=detecting)

    def stand_by(self, q: Array) -> None:
        """Keep the hold at q while another controller moves the arm, so that nothing winds up."""
        self.hold.engage(q, discard_load=True)
        self.runaway.clear()
        self.probe = self.probe and InertiaProbe(self.joint_limits, self.rate)

    def send(self, wanted: Array, q: Array, h: float, *, holding: bool) -> list[BackoffEvent]:
        """Set the limiter's command, and return the joints whose gains had to be backed off.

        The torque-rate limit softens only the hold and the composite law, and not the paper's law.
        """
        self.limiter.send(wanted, q, h)
        soften = self.limits_torque_rate and (holding or self._stiff)
        in_use = holding or not self.own_law
        return self.backoff.update(h, soften=soften, in_use=in_use, holding=holding)


def _chain_to(model: Model, link: str) -> KinematicChain:
    if not isinstance(model, Urdf):
        raise SettingError("output.tool", NEEDS_URDF)
    return KinematicChain(model.robot, model.base_pose, link)
