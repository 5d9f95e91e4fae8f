"""How fast an arm's limits let the group go, and how quickly they let it change its speed."""

import math
from functools import cached_property

import numpy as np

from leaderless_consensus.control.safety.joint_limits import LOOK_AHEAD, JointLimits
from leaderless_consensus.control.speed.scaling import PEAK_CURVATURE, PEAK_RATE, SHORTEST_RAMP
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array

#: A change of speed adds at most this acceleration to a joint, in rad/s² or m/s².
_MAX_ACCELERATION = 5.0
#: It takes at most this share of the torque and the torque rate that the motion leaves.
_SHARE = 0.5
#: The longest ramp, in seconds, for a motion that leaves almost nothing.
_MAX_RAMP_TIME = 10.0
#: The multiples of the agreed speed between which the highest one is sought.
_SLOWEST, _FASTEST = 1e-4, 1e4


class SpeedLimits:
    """The limits that one arm sets, on its motion played at k times the speed.

    The torque is then τ = g + c + k b + k² a. Here g is gravity, c dry friction, b viscous
    friction, and a the inertial and Coriolis terms.

    Args:
        cycle: q, q̇ and q̈ along the motion, (3, samples, n).
        steps: The seconds from each sample to the next.
        theta: The arm's parameters; None if it takes positions.
    """

    def __init__(
        self, model: Model, limits: JointLimits, cycle: Array, steps: Array, theta: Array | None
    ) -> None:
        self._model, self._limits, self._cycle, self._theta = model, limits, cycle, theta
        self._steps = steps[:, None]
        limited = np.isfinite((limits.torque, limits.torque_rate)).any()
        self._on_torque = theta is not None and bool(limited) and cycle.shape[1] > 1

    def fastest(self) -> tuple[float, str]:
        """Return the highest k, and the limit that sets it. It is 0 if no speed is slow enough."""
        if not (limit := self._passed_limit(_FASTEST)):
            return math.inf, ""
        low, high = _SLOWEST, _FASTEST
        while high > 1.0005 * low:
            if passed := self._passed_limit(middle := math.sqrt(low * high)):
                high, limit = middle, passed
            else:
                low = middle
        return low if low > _SLOWEST else 0.0, limit

    def ramp_time(self) -> float:
        """Return the least seconds for a ramp between rest and the agreed speed.

        A ramp adds σ̇ M q̇ to the torque, and about σ̈ M q̇ + 3 σ̇ a to its rate.
        """
        qd = self._cycle[1]
        needs = [PEAK_RATE * np.abs(qd).max() / _MAX_ACCELERATION]
        if self._on_torque:
            gravity, _, _, inertial = self._terms
            momentum = np.abs(self._torques(0 * qd, qd) - gravity).max(0)
            used = np.maximum(self._peak_torque(1), np.abs(gravity).max(0)), self.peak_rate()
            limits = np.array((self._limits.torque, self._limits.torque_rate))
            torque, rate = _SHARE * np.maximum(limits - used, 1e-9)
            half = 1.5 * PEAK_RATE * np.abs(inertial).max(0) / rate
            needs.append((PEAK_RATE * momentum / torque).max())
            needs.append((half + np.sqrt(half**2 + PEAK_CURVATURE * momentum / rate)).max())
        return min(float(max(needs)) / SHORTEST_RAMP, _MAX_RAMP_TIME)

    def peak_rate(self, k: float = 1.0) -> Array:
        """Return each joint's peak torque rate. Dry friction is left out, since it always steps."""
        smooth = np.tensordot((1, 0, k, k * k), self._terms, 1)
        return k * np.abs(np.diff(smooth, axis=0) / self._steps).max(0, initial=0)

    def _passed_limit(self, k: float) -> str:
        (q, qd, _), limits = self._cycle, self._limits
        ahead = q + LOOK_AHEAD * k * qd
        passed = {
            "velocity": k * np.abs(qd).max(0) > limits.velocity,
            "position": (ahead.min(0) < limits.lower) | (ahead.max(0) > limits.upper),
        }
        if self._on_torque:
            passed["torque"] = self._peak_torque(k) > limits.torque
            passed["torque rate"] = self.peak_rate(k) > limits.torque_rate
        for kind, joints in passed.items():
            if joints.any():
                return f"the {kind} limit of {self._model.joints[joints.argmax()]}"
        return ""

    def _peak_torque(self, k: float) -> Array:
        return np.abs(np.tensordot((1, 1, k, k * k), self._terms, 1)).max(0)

    @cached_property
    def _terms(self) -> Array:
        """g, c, b and a, (4, samples, n), from the torques at rest and at three speeds."""
        (_, qd, qdd), speeds = self._cycle, np.array((0.5, 1, 2))
        gravity = self._torques(0 * qd, 0 * qd)
        moving = [self._torques(k * qd, k * k * qdd) - gravity for k in speeds]
        fitted = np.tensordot(np.linalg.inv(np.vander(speeds, increasing=True)), moving, 1)
        return np.array((gravity, *fitted))

    def _torques(self, qd: Array, qdd: Array) -> Array:
        states = zip(self._cycle[0], qd, qdd, strict=True)
        return np.array([self._model.inverse_regressor(*state) @ self._theta for state in states])
