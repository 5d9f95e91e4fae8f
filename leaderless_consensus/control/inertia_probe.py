"""Measure the inertia of a system of unknown size, with short torque pulses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.safety.joint_limits import JointLimits
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array

#: A pulse lasts at least this many seconds.
_PULSE_TIME = 0.005
#: The first and the largest pulses are sized for these inertias, in kg·m² or kg.
_LEAST_INERTIA, _MOST_INERTIA = 1e-3, 1e6
#: A pulse should change its joint's speed by about this many rad/s,
_SPEED_CHANGE = 0.1
#: or by this fraction of the velocity limit if that is less.
_SPEED_FRACTION = 0.1
#: A pulse is at most this many times the last.
_GROWTH = 3.0
#: Growth slows down early enough for an answer that is this many seconds late, or two pulses.
_LATENESS = 0.02
#: The signs of the pulses that measure one joint. They leave its speed and position as they were.
_PATTERN = (1, -1, -1, 1)
#: Each of them is repeated to last about this many seconds, so that a velocity filter passes it.
_MEASURING_TIME = 0.01
#: If a limit has cut them, the next round's last twice as long, up to about this many seconds.
_MOST_MEASURING_TIME = 0.03
#: Round k aims at k times `_SPEED_CHANGE`, up to this many.
_MOST_ANSWER = 6
#: The fit uses this many rounds. Over a longer time, gravity's pull would not be linear in t.
_ROUNDS_FITTED = 2
#: The delays that are tried between a command and its effect, in pulses.
_DELAYS = np.arange(0, 5, 0.2)
#: M⁻¹ is raised by this many standard errors, since too small an M only makes the gains soft.
_STANDARD_ERRORS = 2.0
#: The joints ring if the fit leaves this share of their motion unexplained, and that is no noise.
_RINGING_MISFIT = 0.5
#: What it leaves is noise if its correlation from one pulse to the next is below this. White noise
#: on the speed gives −0.5.
_NOISE_CORRELATION = -0.25
#: The probe believes in the ringing after so many such rounds.
_RINGING_ROUNDS = 2
#: The inertia that then sets the gains is this many times the rotors'. More would shake them.
_INERTIA_PER_ROTOR = 3.0
#: An answer within so many pulses may be the joint's own ringing as it takes up its weight.
_EARLY_PULSES = 5
#: Such a joint is taken to have this rotor inertia, which gives it about the paper's K.
_USUAL_ROTOR = 0.6
#: The probe gives up after this many pulses for each joint.
_MAX_PULSES = 150


class _Fit(NamedTuple):
    """M⁻¹, the margins of its diagonal and c₀, along the axes of the pulses."""

    mobility: Array
    margin: Array
    fall: Array
    ringing: bool


class InertiaProbe:
    """Finds M(q) at the pose where the system starts, in about 0.2 s.

    First, opposed pulses on all joints grow until each joint's speed answers. Then each joint in
    turn gets a few pulses of that size, and least squares fits

        Δq̇ / Δt = M⁻¹ τ(t − delay) + c₀ + c₁ t

    The last two terms take up gravity and disturbances. While the fit is lost in noise, further
    rounds follow. Their pulses are larger, and along the principal axes of the fit so far.

    Elastic joints ring, and no rigid body fits them. The growing pulses were too short to stretch
    their springs, and so have measured the rotors. M is then taken to be a multiple of those.

    Attributes:
        inertia: M, (n, n), once it is found.
        load: The torque that would then keep the system from accelerating, (n,).
        failed: Whether it has given up, because the joints do not answer as masses do.
    """

    def __init__(self, joint_limits: JointLimits, rate: float) -> None:
        self._steps = math.ceil(_PULSE_TIME * rate - 1e-6)
        self._answer = min(_SPEED_CHANGE, _SPEED_FRACTION * joint_limits.velocity.min())
        self._duration = self._steps / rate
        acceleration = np.full(len(joint_limits.torque), self._answer / self._duration)
        self._sizes = _LEAST_INERTIA * acceleration
        self._largest = np.minimum(joint_limits.torque, _MOST_INERTIA * acceleration)
        self._growing = np.ones(len(acceleration), dtype=bool)
        self._rotors, self._ringing_rounds = np.full(len(acceleration), _USUAL_ROTOR), 0
        self._times: list[float] = []
        self._speeds: list[Array] = []
        self._torques: list[Array] = []
        self._queue: list[Array] = []
        self._round_starts: list[int] = []
        self._width, self._limited = max(round(_MEASURING_TIME / self._duration), 1), False
        self._axes, self._pulse = np.eye(len(self._sizes)), self._sizes
        self.inertia: Array | None = None
        self.load, self.failed = 0 * self._sizes, False

    def torque(self, t: float, qd: Array, applied: Array) -> Array:
        """Return the next torque, given the speeds at the time t and the last step's torque."""
        pulses, within = divmod(len(self._times), self._steps)
        self._times.append(t)
        self._speeds.append(qd.copy())
        self._torques.append(applied.copy())
        self._limited |= bool((np.abs(applied) < 0.9 * np.abs(self._pulse)).any())
        if not within:
            self._pulse = (
                self._growing_pulse(pulses) if self._growing.any() else self._measuring_pulse()
            )
            self.failed = self.inertia is None and pulses > _MAX_PULSES * len(qd)
        return self._pulse

    def _growing_pulse(self, count: int) -> Array:
        if count > 2:
            # The second difference takes out the free fall. A delay decides in which step it peaks.
            speeds = np.reshape(self._speeds[-3 * self._steps :], (3, self._steps, -1))
            answer = np.abs(np.diff(speeds, 2, 0)).max((0, 1)) / 2
            impulse = np.abs(self._torques[-2 * self._steps :]).mean(0) * self._duration
            answered = answer >= self._answer / 2
            if count > _EARLY_PULSES:
                np.divide(impulse, answer, out=self._rotors, where=answered & self._growing)
            self._growing &= ~answered & (self._sizes < self._largest)
            root = 1 + max(_LATENESS / self._duration, 2)
            growth = np.minimum((self._answer / (answer + 1e-12)) ** (1 / root), _GROWTH)
            self._sizes = np.minimum(self._sizes * growth**self._growing, self._largest)
        if self._growing.any():
            return (-1) ** count * self._sizes
        self._begin_round()
        return self._queue.pop(0)

    def _measuring_pulse(self) -> Array:
        if not self._queue:
            self._end_round()
            self._begin_round()
        return self._queue.pop(0)

    def _begin_round(self) -> None:
        self._round_starts.append(len(self._times))
        self._limited = False
        pulses, width = (self._axes * self._sizes).T, self._width
        self._queue = [sign / width * x for x in pulses for sign in np.repeat(_PATTERN, width)]
        self._queue += [0 * self._sizes] * 2

    def _end_round(self) -> None:
        """Accept the fit, or else turn the next pulses to its principal axes."""
        mobility, margin, fall, ringing = self._fit()
        self._ringing_rounds += ringing and not self._limited
        if self._ringing_rounds == _RINGING_ROUNDS:
            self.inertia = _INERTIA_PER_ROTOR * np.diag(self._rotors)
            return
        axes, raised = self._axes, mobility + np.diag(margin)
        if not ringing and np.linalg.eigvalsh(mobility - np.diag(margin))[0] > 0:
            self.inertia = axes @ np.linalg.inv(raised) @ axes.T
            self.load = -self.inertia @ axes @ fall
            return
        values, turn = np.linalg.eigh(raised)
        wanted = self._answer * min(len(self._round_starts), _MOST_ANSWER) / self._duration
        self._axes = axes @ turn
        if self._limited and self._width * self._duration < _MOST_MEASURING_TIME:
            self._width *= 2
        most = _GROWTH**2 * (np.abs(turn.T) @ self._sizes)
        allowed = self._width / (np.abs(self._axes.T) / self._largest).max(1)
        self._sizes = np.min((wanted / np.maximum(values, 1e-30), most, allowed), 0)

    def _fit(self) -> _Fit:
        n, steps, times = len(self._sizes), self._steps, np.array(self._times)
        ends = np.arange(self._round_starts[-_ROUNDS_FITTED:][0] - steps, len(times))
        speeds = self._speeds @ self._axes
        impulses = np.cumsum(self._torques @ self._axes / self._sizes, 0).T
        change = (speeds[ends] - speeds[ends - steps]).T / (times[ends] - times[ends - steps])
        trend, fits = np.linspace(-1, 1, len(ends)), []
        for delay in _DELAYS * steps:
            spans = ends - delay - steps, ends - delay
            late = [np.diff(np.interp(spans, range(len(times)), x), axis=0)[0] for x in impulses]
            X = np.vstack((np.divide(late, steps), trend**0, trend))
            inverse = np.linalg.pinv(X)
            gains = change @ inverse
            residual = change - gains @ X
            variance = (residual**2).sum(1) / (len(ends) - n - 2)
            misfit = (variance / (change.var(1) + 1e-30)).mean()
            errors = np.sqrt(np.outer(variance, (inverse[:, :n] ** 2).sum(0)))
            fits.append(((gains.diagonal() <= 0).any(), misfit, gains, errors, residual))
        _, misfit, gains, errors, residual = min(fits, key=lambda fit: fit[:2])
        mobility, margin = _symmetric(gains[:, :n] / self._sizes, errors / self._sizes + 1e-30)
        correlation = np.vdot(residual[:, steps:], residual[:, :-steps])
        noisy = correlation < _NOISE_CORRELATION * np.vdot(residual, residual)
        return _Fit(mobility, margin, gains[:, n], misfit > _RINGING_MISFIT and not noisy)


def _symmetric(mobility: Array, errors: Array) -> tuple[Array, Array]:
    """Average each entry with its mirror image, by their errors. Return margins that cover all.

    With these on its diagonal, a matrix outweighs the errors of every row, by Gershgorin's theorem.
    """
    weights = errors**-2.0
    total = weights + weights.T
    mean = (weights * mobility + (weights * mobility).T) / total
    scale = np.sqrt(np.maximum(mean.diagonal(), errors.diagonal()))
    return mean, _STANDARD_ERRORS * scale * (total**-0.5 @ (1 / scale))


def parameters_for(model: Model, q: Array, inertia: Array) -> Array:
    """Return the smallest Θ, on the scale of each parameter, that gives this M at q."""
    L = model.inertia_regressor(q).reshape(inertia.size, -1)
    scale = model.typical_power.sum(0) ** -0.5
    return scale * np.linalg.lstsq(np.nan_to_num(L) * scale, inertia.ravel(), rcond=1e-6)[0]
