"""The tracker that shakes an arm of which little is known."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.calibration.gauge import Gauge
from leaderless_consensus.calibration.sweep import DURATION, SETTLED, Sweep, joint_units
from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.arm import Arm
from leaderless_consensus.control.settings import Control, InternalModel
from leaderless_consensus.control.signals import Signals
from leaderless_consensus.control.tracker import Tracker
from leaderless_consensus.control.watch import Fault
from leaderless_consensus.dynamics.urdf import Urdf

#: The events at the start and at the end of the motion.
BEGUN, ENDED = "calibration_begun", "calibration_ended"
#: A settled arm that is this many rad from where it stood is stopped.
_FENCE = 0.085
#: Stiffening starts this many rad beyond the sine, and rises and falls at these rates, in 1/s.
_SLACK, _STIFFEN, _RELAX = 0.006, 100.0, 1.5
#: Per unit of a joint's torque limit: the most rotor inertia that is believed, the most that
#: stiffening assumes, the most damping that an elastic joint bears, and the most extra drive.
_HEAVIEST, _STIFFEST, _DAMPING, _DRIVE = 0.02, 0.005, 0.35, 0.25
#: What is faster than this many rad/s is buzz.
_BUZZ = 80.0
#: Accelerations below this many rad/s² say less than the model's own rotor inertia.
_FAINT = 0.1


def attach_probe(agent: Agent) -> None:
    """Make an agent calibrate when it is activated, in place of following the group."""
    agent.track_with(partial(Probe, agent))


class Probe(Tracker):
    """τ = G(q) + M̂ q̈_d + drive · cos φ + load − K (ė + α e), where the load integrates e.

    The rotors may be 20 times the model's guess, or absent, so no fixed gain will do. K is in
    proportion to M̂, which starts as the links alone and gains what the `Gauge` finds. A joint
    that falls away under an unknown payload is stiffened until it stops. The drive rises until a
    joint moves as far as it is asked, whatever its friction, and so needs no high gain.
    """

    def __init__(
        self,
        agent: Agent,
        arm: Arm,
        control: Control,
        internal_model: InternalModel,
        signals: Signals,
    ) -> None:
        plain = replace(control, adaptation="none", warm_start=None)
        super().__init__(arm, plain, internal_model, signals)
        self._agent, self._arm, self._unit = agent, arm, joint_units(arm.model)
        self._guess, self._limit = cast(Urdf, arm.model).armature, arm.envelope.torque
        self._bandwidth = min(arm.rate / 12.5, 40.0)
        self._drive, self._stiff, self._power = np.zeros((3, *arm.shape))
        self._slow, self._buzz = np.zeros((2, *arm.shape)), np.zeros(arm.shape)
        self._firm = np.ones(arm.shape)
        self._t, self._size, self._lag = 0.0, 1.0, 0.0

    def start(self) -> None:
        self.start_from_rest(self._arm.model.gravity_torque(self._signals.q))

    def start_from_rest(self, tau: Array) -> None:
        arm, pose = self._arm, self._signals.q.copy()
        inertia = arm.model.inertia(pose)
        self._links = inertia - np.diag(self._guess)
        self._rotor = 1e-3 * self._guess
        self._load = tau - arm.model.gravity_torque(pose)
        self._signals.torque[...] = arm.actuator.applied
        self._sweep = Sweep(arm, pose, inertia)
        self._gauge = Gauge(self._links, pose, self._load.copy(), arm.rate)
        self._agent.note(BEGUN)

    def step(self, h: float) -> None:
        if self._t < DURATION <= self._t + h:
            self._agent.note(ENDED)
        self.fresh, self._t, h = False, self._t + h, min(h, 0.02)
        signals, actuator = self._signals, self._arm.actuator
        q, qd = signals.q, signals.qd
        gravity = self._arm.model.gravity_torque(q)
        own = self._links.diagonal() + self._rotor
        fade, centre, amplitude, omega, phase = self._sweep.at(self._t, own)
        clipped = self._heed_limits(h)
        amplitude = self._size * amplitude
        speed, wave = amplitude * omega, fade * np.cos(phase)
        swing = fade * amplitude * np.sin(phase)
        signals.target[0], signals.target[1] = centre + swing, speed * wave

        self._power += h * omega / 3 * (2 * (qd / speed) ** 2 - self._power)
        reached = np.sqrt(self._power)
        if self._t > SETTLED:
            self._quieten(h, qd / speed)
        self._gauge.update(h, q, actuator.applied - gravity)
        self._weigh(h, reached)
        self._stiffen(h, q - centre, qd, 1.3 * fade * amplitude, own)
        # The second is the drive that would double the speed, had friction already been overcome.
        step = np.minimum(self._drive + 0.3 * own * speed * omega, own * speed * 60)
        wide = np.abs(q - centre) > 1.5 * amplitude + _SLACK * self._unit
        growth = omega / 5 * np.where(wide, -2.0, np.maximum(fade - reached, -2.0)) * step
        self._drive = np.clip(self._drive + h * growth, 0, _DRIVE * self._limit)

        K, alpha = self._gains(), 1 / (8 / 3 / self._bandwidth + 3 * self._lag)
        spring = alpha * K @ (q - signals.target[0])
        if not clipped or self._t < SETTLED:
            self._load = np.clip(self._load - h * alpha / 5 * spring, -self._limit, self._limit)
        qdd = -(omega**2) * swing
        signals.feedforward[...] = (
            gravity + self._links @ qdd + self._rotor * qdd + self._drive * wave + self._load
        )
        signals.torque[...] = signals.feedforward - spring - K @ (qd - signals.target[1])
        self._check_fence(q)

    def _heed_limits(self, h: float) -> bool:
        """Shrink the motion while commands are clipped, and tell whether the last one was.

        The lag is the time that the rate limit would need to catch up. A stiff spring that acts so
        late would make a heavy arm swing.
        """
        missed = np.abs(self._signals.torque - self._arm.actuator.applied)
        lag = float((missed / self._arm.envelope.torque_rate).max())
        self._lag = max(min(lag, 0.2), self._lag * (1 - h))
        clipped = bool((missed > 0.02 * self._limit).any())
        self._size = min(max(self._size + h * (-1.5 if clipped else 0.3), 0.3), 1.0)
        return clipped

    def _weigh(self, h: float, reached: Array) -> None:
        """Update the rotor inertia. A joint that hardly moves reads high, as it mostly sticks."""
        prior = self._guess * 1e-3 ** max(1 - self._t / 0.6, 0.0)
        faint = (_FAINT * self._unit) ** 2
        found = (0.8 * self._gauge.product + faint * prior) / (self._gauge.power + faint)
        trusted = (reached > 0.4) & (self._t > 0.4)
        most = np.where(
            trusted, _HEAVIEST * self._limit / self._unit, np.maximum(prior, self._rotor)
        )
        least = 1e-3 * self._guess
        self._rotor += h / 0.1 * (np.maximum(np.minimum(found, most), least) - self._rotor)

    def _stiffen(self, h: float, off: Array, qd: Array, allowed: Array, own: Array) -> None:
        falling = (np.abs(off) > allowed + _SLACK * self._unit) & (off * qd > 0)
        change = np.where(falling, _STIFFEN * (own + self._stiff), -_RELAX * self._stiff)
        most = np.minimum(_STIFFEST * self._limit / self._unit, 10 * (own + self._guess))
        self._stiff = np.minimum(self._stiff + h * change, most)

    def _quieten(self, h: float, pace: Array) -> None:
        """Soften a joint that buzzes. `pace` is its velocity as a share of the sine's."""
        for slow in self._slow:
            slow += (1 - np.exp(-_BUZZ * h)) * (pace - slow)
            pace = pace - slow
        self._buzz += h / 0.1 * (pace**2 - self._buzz)
        self._firm = np.clip(self._firm + h * np.where(self._buzz > 0.1**2, -2.0, 0.05), 0.25, 1.0)

    def _gains(self) -> Array:
        inertia = self._links + np.diag(np.maximum(self._rotor, self._stiff))
        bearable = _DAMPING * self._limit / self._unit / inertia.diagonal()
        root = np.sqrt(self._firm * np.clip(bearable, 0.35 * self._bandwidth, self._bandwidth))
        return root[:, None] * inertia * root

    def _check_fence(self, q: Array) -> None:
        away = np.abs(q - self._sweep.pose)
        if self._t > SETTLED and (away > _FENCE * self._unit).any():
            joint = int((away / self._unit).argmax())
            detail = f"{self._arm.model.joints[joint]} is {away[joint]:.3f} from where it stood"
            self._agent.stop(Fault("tracking_error", detail))
