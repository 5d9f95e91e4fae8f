"""The hold: the controller that stops an arm and keeps it where it is."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.gains import Gains
from leaderless_consensus.control.safety.command_limiter import CommandLimiter
from leaderless_consensus.control.safety.gain_backoff import GainBackoff
from leaderless_consensus.control.safety.joint_limits import JointLimits
from leaderless_consensus.kernels.algebra import row_times
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array, BatchIndex, matvec

#: The rate in Hz of an agent's slow checks, and of its calls to `learn_load`.
CHECK_RATE = 20.0
#: Seconds over which the load is averaged while the law or another controller drives the arm.
_AVERAGING_TIME = 1.0
#: Seconds in which an arm whose state is not known is braked to 1/e of its speed.
_BRAKING_TIME = 0.15
#: The load is not trusted while the spring's torque is above this fraction of its maximum.
_SETTLED_FRACTION = 0.1


class Hold:
    """τ = G(q) + load − K (q̇ + α (q − pose)), where the load integrates the error.

    It uses the model's first estimate and nothing that an adaptive law has learned. The load is the
    torque that this estimate misses, such as a payload's. The term K α (q − pose) is a spring. Its
    torque is at most a quarter of the limit, or the whole limit if the model has no estimate.
    Beyond that the pose slips, so the arm yields to a hand or to another controller.

    Attributes:
        held: 1 for each member that it holds, and 0 for one that is driven otherwise, (..., 1).
    """

    def __init__(
        self,
        model: Model,
        limiter: CommandLimiter,
        joint_limits: JointLimits,
        gains: Gains,
        backoff: GainBackoff,
        rate: float,
    ) -> None:
        self._model, self._limiter, (self._K, self._alpha) = model, limiter, gains
        self._sqrt_K_scale, self._alpha_scale = backoff.sqrt_K_scale, backoff.alpha_scale
        self._period = self._mean_step = 1 / rate
        self._knows_gravity = bool(model.estimate.any())
        # With a model it integrates more slowly: the load is small, and the rotors may be far
        # heavier than modelled.
        self._integral_rate = self._alpha / (6 if self._knows_gravity else 4)
        self._max_load = joint_limits.torque * (0.5 if self._knows_gravity else 1.0)
        self._max_spring = joint_limits.torque * (0.25 if self._knows_gravity else 1.0)
        shape = limiter.command.shape
        self._pose, self._load, self._trusted_load = np.zeros((3, *shape))
        self._assumed_state: Array | None = None
        self._qd, last_qd, self._qdd = np.zeros((3, *shape))
        self._W, self._last_learned = np.zeros((*shape, len(model.estimate))), -math.inf
        self.held = np.ones((*shape[:-1], 1))
        self._differentiate = bind(_differentiate, self._qd, last_qd, self._qdd)
        known = self._W, np.array(model.estimate, float), limiter.applied, self._max_load, self.held
        self._average = bind(_average_load, *known, self._load)

    @property
    def load(self) -> Array:
        """The torque that the model misses, (..., n)."""
        return self._load

    def continue_from(self, q: Array, command: Array | None = None) -> None:
        """Hold at q, going on from another controller's last command, or else from gravity."""
        self._limiter.continue_from(q, command)
        self._pose[...], self._assumed_state = q, None
        self._load[...] = self._limiter.applied - self._model.gravity_torque(q)
        self._trusted_load[...] = self._load

    def learn_load(self, t: float, q: Array, qd: Array) -> None:
        """Average the load from the applied torque, while the arm is not held."""
        h, self._last_learned, self._qd[...] = t - self._last_learned, t, qd
        self._differentiate(h)
        if h < _AVERAGING_TIME:
            self._W[...] = self._model.inverse_regressor(q, qd, self._qdd)
            self._average(h / _AVERAGING_TIME)

    def engage(self, q: Array, member: BatchIndex = (), *, discard_load: bool = False) -> None:
        """Hold at q. With `discard_load`, go back to the load of the last hold."""
        self._pose[member], self.held[member] = q[member], 1
        if discard_load and self._knows_gravity:
            self._load[member] = self._trusted_load[member]
        self._trusted_load[member] = self._load[member]

    def engage_with_load(self, q: Array, load: Array) -> None:
        """Hold at q, with this as the torque that the model misses."""
        self._load[...] = np.clip(load, -self._max_load, self._max_load)
        self.engage(q)

    def static_torque(self, q: Array) -> Array:
        """Return the torque that keeps the arm at q, without what a failing hold has wound up."""
        return self._model.gravity_torque(q) + self._settled_load(q)

    def reset_pose(self, q: Array) -> None:
        """Hold at q from now on, since someone may have moved the arm there."""
        self._load[...], self._pose[...] = self._settled_load(q), q

    def release(self) -> None:
        """Stop holding, because the law or another controller drives the arm from now on."""
        self._trusted_load[...], self._last_learned = self._load, -math.inf
        self.held.fill(0)

    def torque(self, h: float, state: Array) -> Array:
        """Return the holding torque. The gains soften when the states come too slowly for them."""
        q, qd = state[0], state[1]
        if self._assumed_state is not None:
            self._pose[...], self._assumed_state = q, None
        h = min(h, 0.1)
        self._mean_step += 0.5 * (h - self._mean_step)
        soft = min(1.0, 3 * self._period / self._mean_step)
        spring = soft**2 * self._spring_torque(q)
        excess = np.maximum((np.abs(spring) / self._max_spring).max(-1, keepdims=True), 1.0)
        self._pose[...], spring = q - (q - self._pose) / excess, spring / excess
        self._load -= h * soft * self._integral_rate * self._alpha_scale * spring * self.held
        np.clip(self._load, -self._max_load, self._max_load, out=self._load)
        return self._model.gravity_torque(q) + self._load - spring - soft * self._damping(qd)

    def torque_without_state(
        self, h: float, last_seen: Array, age: float, braked: float = 0.0
    ) -> tuple[Array, Array]:
        """Return a torque for when no state arrives, and the pose that it assumes.

        It brakes the last known motion by the model, and then only balances the weight. `last_seen`
        is `age` seconds old, and another process has been braking for the last `braked` of them.
        """
        if self._assumed_state is None:
            coasted = min(age - braked, 0.5) * last_seen[1]
            self._assumed_state, h = np.array((last_seen[0] + coasted, last_seen[1])), h + braked
        assumed, keep = self._assumed_state, math.exp(-h / _BRAKING_TIME)
        assumed[0] += _BRAKING_TIME * (1 - keep) * assumed[1]
        assumed[1] *= keep
        W = self._model.inverse_regressor(assumed[0], assumed[1], -assumed[1] / _BRAKING_TIME)
        return matvec(W, self._model.estimate) + self._load, assumed[0]

    def _damping(self, qd: Array) -> Array:
        return self._sqrt_K_scale * (self._sqrt_K_scale * qd).dot(self._K)

    def _spring_torque(self, q: Array) -> Array:
        return self._damping(self._alpha * self._alpha_scale * (q - self._pose))

    def _settled_load(self, q: Array) -> Array:
        spring = self._spring_torque(q)
        unsettled = (np.abs(spring) > _SETTLED_FRACTION * self._max_spring).any(-1, keepdims=True)
        return np.where(unsettled & self._knows_gravity, self._trusted_load, self._load - spring)


@kernel
def _differentiate(x: Vector, last: Vector, rate: Vector, h: float) -> None:
    """Set rate = (x − last) / h, and last = x."""
    for i in range(x.shape[0]):
        rate[i], last[i] = (x[i] - last[i]) / h, x[i]


@kernel
def _average_load(
    W: Matrix,
    estimate: Vector,
    applied: Vector,
    max_load: Vector,
    held: Vector,
    load: Vector,
    fraction: float,
) -> None:
    """Set load += fraction · (clip(applied − W Θ, ±max_load) − load), where finite and not held."""
    for i in range(load.shape[0]):
        missed = applied[i] - row_times(W, i, estimate)
        if not held[0] and math.isfinite(missed):
            load[i] += fraction * (min(max(missed, -max_load[i]), max_load[i]) - load[i])
