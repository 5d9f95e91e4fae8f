"""Detect that the motion asks for more torque rate than the arm's limit allows."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.control.safety.command_limiter import CommandLimiter
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.safety.joint_limits import JointLimits
from leaderless_consensus.models.model import Model
from leaderless_consensus.utils.arrays import Array, BatchIndex, matvec

#: A command lags if the limit keeps it this many seconds behind the law.
_MIN_BACKLOG = 0.015
#: The rate that the motion needs is a mean over at least this many seconds.
_WINDOW = 0.03
#: The group is still agreeing while the neighbours change the speed by more than this share.
_MAX_PULL = 0.1


def frictionless_torque(model: Model, theta: Array, q: Array, qd: Array, qdd: Array) -> Array:
    """Return the inverse dynamics without friction, whose dry part steps at every reversal.

    Friction changes its sign with q̇, and the other terms do not.
    """
    forward = matvec(model.inverse_regressor(q, qd, qdd), theta)
    return (forward + matvec(model.inverse_regressor(q, -qd, qdd), theta)) / 2


class TorqueRateDetector:
    """Tells a motion that outruns the torque-rate limit from a push, which only meets it briefly.

    Behind that limit the arm swings ever more widely, and the later it is stopped, the further it
    goes. So while the command lags, the model's torque along the reference is compared with the
    limit. A push does not change that torque. There is no fault while the group is still agreeing,
    which soon passes, or if the model has no estimate.
    """

    def __init__(self, model: Model, limiter: CommandLimiter, joint_limits: JointLimits) -> None:
        self._model, self._limiter, self._limits = model, limiter, joint_limits
        self._last: tuple[float, Array] | None = None

    def violations(self, t: float, target: Array) -> list[tuple[BatchIndex, Fault]]:
        """Return a fault for each joint whose command lags because of the target, (4, ..., n)."""
        if not self._limiter.limited:
            self._last = None
            return []
        if self._last and t < self._last[0] + _WINDOW:
            return []
        q, pulled_qd, qd, qdd = target
        torque = frictionless_torque(self._model, self._model.estimate, q, qd, qdd)
        torque[abs(pulled_qd - qd).max(-1) > _MAX_PULL * abs(qd).max(-1)] = np.nan
        last, self._last = self._last, (t, self._limiter.command_for(torque, q))
        return self._faults((self._last[1] - last[1]) / (t - last[0])) if last else []

    def _faults(self, needed: Array) -> list[tuple[BatchIndex, Fault]]:
        limiter, most, limit = self._limiter, self._limits.torque, self._limits.torque_rate
        backlog = np.sign(needed) * (limiter.requested.clip(-most, most) - limiter.command) / limit
        found = []
        for *member, j in np.argwhere((abs(needed) > limit) & (backlog > _MIN_BACKLOG)).tolist():
            detail = (
                f"the motion needs a torque rate of {abs(needed[(*member, j)]):.3g} on "
                f"{self._model.joints[j]}, and the limit is {limit[j]:g}"
            )
            found.append((tuple(member), Fault("torque_rate_limit", detail)))
        return found
