"""The gain back-off: lower the feedback gains where they make the arm oscillate."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.safety.command_limiter import CommandLimiter
from leaderless_consensus.control.safety.joint_limits import JointLimits
from leaderless_consensus.control.safety.oscillation import MAX_HALF_CYCLE, OscillationDetector
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array, BatchIndex, members

#: A joint's torque scale is its torque limit, and at most K times this speed, in rad/s.
_SCALE_SPEED = 10.0
#: Each back-off multiplies K by this, and α by its square root.
_BACKOFF_FACTOR = 0.4
#: The back-offs together leave at least this fraction of K.
_MIN_K_SCALE = 1e-3
#: The same for α.
_MIN_ALPHA_SCALE = 0.2
#: A half-cycle of more than this many seconds comes from too little damping, so only α is halved.
_SLOW_HALF_CYCLE = 0.09
#: The gains soften while the torque-rate limit leaves the command this many seconds behind.
_MAX_BACKLOG = 0.015
#: The highest rate at which they soften, in 1/s.
_SOFTENING_RATE = 20.0
#: Softening leaves at least this fraction of them.
_MIN_SOFT_SCALE = 0.1
#: The rate at which they recover, in 1/s.
_RECOVERY_RATE = 1.0


class BackoffEvent(NamedTuple):
    """A joint that oscillated at `hertz`, and how many `times` it has now been backed off.

    That is 0 if only the stiction compensation was turned off.
    """

    member: BatchIndex
    joint: int
    hertz: float
    times: int


class GainBackoff:
    """Scales K and α for the law and for the hold, joint by joint, as `GainScale` describes.

    A joint whose torque oscillates is backed off until `restore`. Apart from that, all joints
    soften while the torque-rate limit cannot keep up, since a stiff loop behind that limit
    oscillates ever more widely.

    The stiction compensation can excite an elastic joint. So the first oscillation only ends that.

    Attributes:
        compensates_stiction: 1 while that compensation is on, else 0, (..., 1).
    """

    def __init__(
        self,
        limiter: CommandLimiter,
        joint_limits: JointLimits,
        K: Array,
        *,
        stiction_compensation: bool = False,
    ) -> None:
        shape, self._stiction_wanted = limiter.command.shape, stiction_compensation
        self.compensates_stiction = np.full((*shape[:-1], 1), float(stiction_compensation))
        self._max_torque, self._torque_scale = joint_limits.torque, np.zeros(shape[-1])
        self.set_gain(K)
        self._detector = OscillationDetector(limiter.requested, self._torque_scale)
        self._backoff = np.ones((*shape[:-1], 2, shape[-1]))
        self._times = np.zeros(shape, dtype=int)
        self.sqrt_K_scale, self.alpha_scale = scales = np.ones((2, *shape))
        soft_scale, frequency = np.ones((2, *shape[:-1], 1))
        self._set_half_cycle = bind(
            _max_half_cycle, frequency, self._detector.max_half_cycle, inputs=[frequency]
        )
        lag = limiter.requested, limiter.command, joint_limits.torque, joint_limits.torque_rate
        self._update_scales = bind(_scale_gains, *lag, soft_scale, self._backoff, *scales)

    def set_gain(self, K: Array) -> None:
        """Judge from this K which torques are large."""
        np.minimum(self._max_torque, _SCALE_SPEED * np.diag(K), out=self._torque_scale)

    def restore(self) -> None:
        """Undo every back-off."""
        self._backoff.fill(1)
        self._times.fill(0)
        self.compensates_stiction.fill(self._stiction_wanted)
        self._detector.restart()
        self._update_scales(0.0, False)

    def set_motion_frequency(self, frequency: Array, excitation: float) -> None:
        """Ignore torques up to the motion's `frequency`, (..., 1), or `excitation`, in rad/s."""
        self._set_half_cycle(frequency, MAX_HALF_CYCLE, excitation)

    def update(
        self, h: float, *, soften: bool, in_use: bool = True, holding: bool = False
    ) -> list[BackoffEvent]:
        """Take in the limiter's last command, `h` seconds after the one before.

        Gains that are not `in_use` did not cause an oscillation, so it is only counted.
        """
        backed_off = self._back_off(holding) if self._detector.update(h) else []
        if not in_use:
            self._backoff.fill(1)
        self._update_scales(h, soften)
        return backed_off

    def _back_off(self, holding: bool) -> list[BackoffEvent]:
        """An oscillation spreads along the arm, so also back off the joints that have begun it."""
        detector, found = self._detector, []
        for member in members(detector.found.max(-1) > 0):
            joint = int(detector.found[member].argmax())
            seconds, oscillating = detector.seconds[member][joint], detector.count[member] >= 2
            oscillating &= np.abs(detector.seconds[member] - seconds) <= 0.5 * seconds
            detector.count[member][oscillating] = 0
            if self.compensates_stiction[member].any() and not holding:
                self.compensates_stiction[member] = 0
                found.append(BackoffEvent(member, joint, 0.5 / seconds, 0))
                continue
            slow = seconds > _SLOW_HALF_CYCLE
            step = (1.0, 0.5) if slow else (_BACKOFF_FACTOR, math.sqrt(_BACKOFF_FACTOR))
            for scales, factor, least in zip(
                self._backoff[member], step, (_MIN_K_SCALE, _MIN_ALPHA_SCALE), strict=True
            ):
                scales[oscillating] = np.maximum(factor * scales[oscillating], least)
            self._times[member][oscillating] += 1
            times = int(self._times[member][joint])
            found.append(BackoffEvent(member, joint, 0.5 / seconds, times))
        return found


@kernel
def _max_half_cycle(
    frequency: Vector, seconds: Vector, max_seconds: float, min_frequency: float
) -> None:
    """Set seconds = min(π / (1.5 max(frequency, min_frequency)), max_seconds)."""
    seconds[0] = math.pi / max(1.5 * max(frequency[0], min_frequency), math.pi / max_seconds)


@kernel
def _scale_gains(
    requested: Vector,
    command: Vector,
    max_torque: Vector,
    max_rate: Vector,
    soft_scale: Vector,
    backoff: Matrix,
    sqrt_K_scale: Vector,
    alpha_scale: Vector,
    h: float,
    soften: bool,
) -> None:
    """Step the soft scale σ, and set sqrt_K_scale = √(σ backoff[0]), alpha_scale = σ backoff[1].

    The backlog is b = max(|clip(requested, ±max_torque) − command| / max_rate). If `soften` and
    b > b₀, then σ̇ = −softening rate · min(b / b₀ − 1, 1) σ, down to its least value. Otherwise
    σ̇ = recovery rate · σ (1 − σ).
    """
    backlog, soft = 0.0, soft_scale[0]
    for i in range(requested.shape[0]):
        clipped = min(max(requested[i], -max_torque[i]), max_torque[i])
        behind = abs(clipped - command[i]) / max_rate[i]
        if soften and behind > backlog:
            backlog = behind
    if backlog > _MAX_BACKLOG:
        excess = min(backlog / _MAX_BACKLOG - 1, 1.0)
        soft = max(soft * math.exp(-h * _SOFTENING_RATE * excess), _MIN_SOFT_SCALE)
    else:
        soft += min(h * _RECOVERY_RATE, 1.0) * soft * (1 - soft)
    soft_scale[0] = soft
    for i in range(sqrt_K_scale.shape[0]):
        sqrt_K_scale[i], alpha_scale[i] = math.sqrt(soft * backoff[0, i]), soft * backoff[1, i]
