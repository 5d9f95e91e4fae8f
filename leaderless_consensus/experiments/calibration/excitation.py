"""The controller that makes an arm follow the calibration's chirp, with its inertia unknown."""

import math
from collections import deque
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.gains import GainScale
from leaderless_consensus.control.laws.base import LawContext
from leaderless_consensus.control.laws.tracking_controller import TrackingController
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.settings import Control, InternalModel
from leaderless_consensus.experiments.calibration.chirp import (
    DURATION,
    SETTLED,
    TOP_FREQUENCY,
    Chirp,
    joint_units,
)
from leaderless_consensus.experiments.calibration.online_estimate import OnlineRotorEstimate
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.arrays import Array

#: The events at the start and at the end of the motion.
CALIBRATION_BEGUN, CALIBRATION_ENDED = "calibration_begun", "calibration_ended"
#: Once it has settled, an arm faults if a joint is this far from where it stood, in rad.
_MAX_EXCURSION = 0.085
#: A joint is stiffened once it is this far beyond its sine, in rad.
_SLACK = 0.006
#: The rate at which that stiffening grows, in 1/s.
_STIFFEN_RATE = 100.0
#: The rate at which it decays, in 1/s.
_RELAX_RATE = 1.5
#: The largest rotor inertia that the estimate may give, in kg·m² per N·m of torque limit.
_MAX_ROTOR = 0.02
#: The largest inertia that stiffening may assume, in the same unit.
_MAX_STIFFENING = 0.005
#: The most damping that an elastic joint tolerates, in N·m·s/rad per N·m of torque limit.
_MAX_DAMPING = 0.35
#: The largest boost, as a share of the torque limit.
_MAX_BOOST = 0.25
#: Motion above this frequency counts as vibration, in rad/s.
_VIBRATION_CUTOFF = 80.0
#: The estimates and gains are updated at this rate, in Hz. They take turns, to keep a step short.
_TASK_RATE = 250
#: Below this acceleration, in rad/s², the model's rotor inertia outweighs the estimate.
_MIN_ACCELERATION = 0.1


def attach_excitation(agent: Agent) -> None:
    """Make an agent calibrate when it is activated, in place of following the group."""
    agent.track_with(partial(ExcitationController, agent))


class ExcitationController(TrackingController):
    """τ = G(q) + M̂ q̈_d + boost · cos φ + load − K (ė + α e), where the load integrates e.

    The rotor inertia may be 20 times the model's guess, or zero, so no fixed gain will do. K is in
    proportion to M̂, which starts as the links' inertia, and adds the rotors' as it is estimated.
    A joint that sags under an unknown payload is stiffened until it stops.

    The boost is a feedforward torque in phase with the reference velocity. It rises until the
    joint moves with the full amplitude, so friction is overcome without a high gain.
    """

    excitation_frequency = TOP_FREQUENCY

    def __init__(
        self, agent: Agent, context: LawContext, control: Control, internal_model: InternalModel
    ) -> None:
        plain, arm = replace(control, adaptation="none", warm_start=None), agent.arm
        arm.backoff.compensates_stiction.fill(0)  # so the first oscillation lowers the gains
        super().__init__(context, plain, internal_model)
        self._agent, self._arm, self._unit = agent, arm, joint_units(arm.model)
        self._q, self._qd, self._command = np.zeros((3, *arm.shape))
        self._model_rotor = cast(Urdf, arm.model).armature
        self._torque_limit = arm.joint_limits.torque
        self._strength, self._slack = self._torque_limit / self._unit, _SLACK * self._unit
        self._bandwidth = min(arm.rate / 12.5, 40.0)
        self._boost, self._stiffening, self._power_ratio = np.zeros((3, *arm.shape))
        self._low_passed, self._vibration = np.zeros((2, *arm.shape)), np.zeros(arm.shape)
        self._softening = np.ones(arm.shape)
        self._t, self._amplitude_scale, self._lag, self._clipped = 0.0, 1.0, 0.0, False
        tasks = self._estimate_rotors, self._scale_amplitude, self._adapt_boost, self._set_gains
        self._tasks, self._last_run = deque(tasks), dict.fromkeys(tasks, 0.0)
        self._tasks_per_step = min(math.ceil(len(tasks) * _TASK_RATE / arm.rate), len(tasks))

    def start(self, target: Array, state: Array, gain_scale: GainScale) -> None:
        self.start_from_rest(state[0], self._arm.model.gravity_torque(state[0]))

    def start_from_rest(self, q: Array, tau: Array) -> None:
        arm, pose, self._q, self._qd = self._arm, q.copy(), q, self._agent.state[1]
        inertia, self._gravity = arm.model.inertia(pose), arm.model.gravity_torque(pose)
        self._links, self._rotor = inertia - np.diag(self._model_rotor), 1e-3 * self._model_rotor
        self._joint_inertia, self._load = self._links.diagonal() + self._rotor, tau - self._gravity
        self._command[...] = arm.limiter.applied
        self._chirp = Chirp(arm, pose, inertia)
        self._estimator = OnlineRotorEstimate(
            self._links, pose, self._load.copy(), min(arm.rate, _TASK_RATE)
        )
        self._fade, self._centre = 0.0, pose
        self._scale_amplitude(0.0)
        self._set_gains(0.0)
        self._agent.note(CALIBRATION_BEGUN)

    def filter(self, h: float, state: Array, applied: Array) -> Array:
        return self.compensator.outputs

    def torque(
        self,
        h: float,
        state: Array,
        target: Array,
        reference: Array,
        filtered: Array,
        gain_scale: GainScale,
    ) -> Array:
        """Write the chirp into `target`, for the fault detector and the trace, and return τ."""
        if self._t < DURATION <= self._t + h:
            self._agent.note(CALIBRATION_ENDED)
        self.fresh, self._t, (self._q, self._qd) = False, self._t + h, state
        self._fade, self._centre, phase = self._chirp.at(self._t)
        self._gravity = self._arm.model.gravity_torque(self._q)
        for _ in range(self._tasks_per_step):
            task = self._tasks[0]
            task(min(self._t - self._last_run[task], 0.02))
            self._last_run[task] = self._t
            self._tasks.rotate(-1)
        wave, sine = self._fade * np.cos(phase), self._fade * self._amplitude * np.sin(phase)
        target[0], target[1] = self._centre + sine, self._speed * wave
        damper, spring = self._K @ (self._qd - target[1]), self._q - target[0]
        spring = self._alpha * self._K.dot(spring)
        if not self._clipped or self._t < SETTLED:
            self._load -= min(h, 0.02) * self._alpha / 5 * spring
        qdd = -(self._omega**2) * sine
        inertial = self._links @ qdd + self._rotor * qdd
        self.law.torque[...] = self._gravity + inertial + self._boost * wave + self._load
        self._command = self.law.torque - spring - damper
        return self._command

    def _estimate_rotors(self, h: float) -> None:
        """Update the rotor inertia. A joint that hardly moves reads high, as it mostly sticks."""
        self._estimator.update(h, self._q, self._arm.limiter.applied - self._gravity)
        prior = self._model_rotor * 1e-3 ** max(1 - self._t / 0.6, 0.0)
        prior_weight = (_MIN_ACCELERATION * self._unit) ** 2
        product, power = self._estimator.product, self._estimator.power
        found = (0.8 * product + prior_weight * prior) / (power + prior_weight)
        trusted = (self._power_ratio > 0.4**2) & (self._t > 0.4)
        most = np.where(trusted, _MAX_ROTOR * self._strength, np.maximum(prior, self._rotor))
        found = np.maximum(np.minimum(found, most), 1e-3 * self._model_rotor)
        self._rotor += h / 0.1 * (found - self._rotor)
        self._joint_inertia = self._links.diagonal() + self._rotor

    def _scale_amplitude(self, h: float) -> None:
        """Shrink the motion while commands are clipped.

        The lag is the time that the rate limit would need to catch up. A stiff spring that acts so
        late would make a heavy arm oscillate.
        """
        missed = np.abs(self._command - self._arm.limiter.applied)
        lag = float((missed / self._arm.joint_limits.torque_rate).max())
        self._lag = max(min(lag, 0.2), self._lag * (1 - h))
        self._clipped = bool((missed > 0.02 * self._torque_limit).any())
        scale = self._amplitude_scale + h * (-1.5 if self._clipped else 0.3)
        self._amplitude_scale = min(max(scale, 0.3), 1.0)
        self._load = np.minimum(np.maximum(self._load, -self._torque_limit), self._torque_limit)
        amplitude, self._omega = self._chirp.amplitude_and_frequency(self._t, self._joint_inertia)
        self._amplitude = self._amplitude_scale * amplitude
        self._speed = self._amplitude * self._omega
        self._check_excursion(self._q)

    def _adapt_boost(self, h: float) -> None:
        """Raise the boost of a joint that moves too little, and soften one that vibrates."""
        speed_ratio, omega = self._qd / self._speed, self._omega
        momentum = self._joint_inertia * self._speed
        # The mean square speed over the reference's: 1 for a joint with the full amplitude.
        self._power_ratio += h / 3 * omega * (2 * speed_ratio**2 - self._power_ratio)
        # The second term is about the boost that doubles the speed, once friction is overcome.
        step = np.minimum(self._boost + 0.3 * momentum * omega, 60 * momentum)
        wide = np.abs(self._q - self._centre) > 1.5 * self._amplitude + self._slack
        lacking = np.where(wide, -2.0, np.maximum(self._fade - np.sqrt(self._power_ratio), -2.0))
        boost = np.maximum(self._boost + h / 5 * omega * lacking * step, 0)
        self._boost = np.minimum(boost, _MAX_BOOST * self._torque_limit)
        for low_passed in self._low_passed:
            low_passed += -math.expm1(-_VIBRATION_CUTOFF * h) * (speed_ratio - low_passed)
            speed_ratio = speed_ratio - low_passed
        self._vibration += h / 0.1 * (speed_ratio**2 - self._vibration)
        if self._t > SETTLED:
            softening = self._softening + np.where(self._vibration > 0.1**2, -2 * h, 0.05 * h)
            self._softening = np.minimum(np.maximum(softening, 0.25), 1.0)

    def _set_gains(self, h: float) -> None:
        """Stiffen a joint that sags, and set K and α."""
        off = self._q - self._centre
        allowed = 1.3 * self._fade * self._amplitude + self._slack
        falling = (np.abs(off) > allowed) & (off * self._qd > 0)
        own, extra = self._joint_inertia, self._stiffening
        change = np.where(falling, _STIFFEN_RATE * (own + extra), -_RELAX_RATE * extra)
        most = np.minimum(_MAX_STIFFENING * self._strength, 10 * (own + self._model_rotor))
        self._stiffening = np.minimum(extra + h * change, most)
        inertia = self._links + np.diag(np.maximum(self._rotor, self._stiffening))
        max_bandwidth = np.maximum(
            _MAX_DAMPING * self._strength / inertia.diagonal(), 0.35 * self._bandwidth
        )
        root = np.sqrt(self._softening * np.minimum(max_bandwidth, self._bandwidth))
        self._K = root[:, None] * inertia * root
        self._alpha = 1 / (8 / 3 / self._bandwidth + 3 * self._lag)

    def _check_excursion(self, q: Array) -> None:
        away = np.abs(q - self._chirp.pose)
        if self._t > SETTLED and (away > _MAX_EXCURSION * self._unit).any():
            joint = int((away / self._unit).argmax())
            detail = f"{self._arm.model.joints[joint]} is {away[joint]:.3f} from where it stood"
            self._agent.stop(Fault("tracking_error", detail))
