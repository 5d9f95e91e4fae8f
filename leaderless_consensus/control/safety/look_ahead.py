"""The limit look-ahead: check the predicted motion of the group against one arm's limits."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.consensus.agreement import Agreement
from leaderless_consensus.control.consensus.forecast import FAR_SAMPLES, Forecast
from leaderless_consensus.control.consensus.membership import Membership
from leaderless_consensus.control.consensus.observer import Observer
from leaderless_consensus.control.reference.build import AnyToolMap
from leaderless_consensus.control.reference.path.path_map import PathMap
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.drift_limit import drift_limit
from leaderless_consensus.control.safety.faults import MAX_VALID, Fault
from leaderless_consensus.control.safety.joint_limits import LOOK_AHEAD
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array, BatchIndex, members

#: An objection keeps its text until its figures change by this fraction, so that it can be read.
_REWORD_FRACTION = 0.02
#: The remedy for an objection to a motion that has not settled.
_STILL_AGREEING = "the group is still agreeing, so try again"
#: The neighbours may change an arm's speed along its path by at most this share.
_MAX_PHASE_PULL = 0.5


class LimitLookAhead:
    """Refuses a motion before the arm follows it, and stops an arm before it reaches a limit.

    The refusal, or objection, costs only a wait. So it takes the present S and η as final, and
    looks far ahead, and along a drift without end. A fault ends the arm's work, so `check` looks
    only as far ahead as the forecast can be trusted.
    """

    def __init__(
        self, observer: Observer, membership: Membership, agreement: Agreement, arm: ArmSafety
    ) -> None:
        self._agreement, self._on_path = agreement, isinstance(arm.output, PathMap)
        self._membership, self._joints = membership, arm.model.joints
        self._arm, self._limits = arm, arm.joint_limits
        limits = arm.joint_limits.lower, arm.joint_limits.upper, arm.joint_limits.velocity
        self._limited = bool(np.isfinite(limits).any()) or isinstance(arm.output, AnyToolMap)
        self._forecast = Forecast(observer)
        self._range = arm.output.joint_range(FAR_SAMPLES, LOOK_AHEAD)
        self._violation = np.zeros((*arm.shape[:-1], 1))
        self._compare = bind(_first_violation, self._range.extent, *limits, self._violation)
        self._t = -math.inf
        self._objection, self._figures, self._stale = "", np.zeros(4), True

    def check(self, t: float, *, following: bool, blending: bool) -> list[tuple[BatchIndex, Fault]]:
        """Return a fault for each member that the motion is about to take past a limit."""
        h, self._t, self._stale = min(t - self._t, 0.1), t, True
        if not self._limited:
            return []
        forecast, established = self._forecast, self._membership.established
        forecast.update(h, established=established)
        if not (following and established and self._violates(forecast.near(1.0))):
            return []
        # An arm that is still blending follows little of a transient, so only a settled motion
        # stops it. The limit must also be passed if the neighbours give way.
        candidates = (self._violation >= 0) & ((forecast.settled > 0) | (not blending))
        self._violates(forecast.near(0.5))
        found = members((candidates & (self._violation >= 0))[..., 0])
        kind = self._range.ik_failure[0] if self._range.ik_failure else "motion_limit"
        return [
            (each, Fault(kind, f"{self._describe(each)}, within {forecast.horizon[each][0]:.2g} s"))
            for each in found
        ]

    @property
    def lacks_phase(self) -> bool:
        """Whether the arm has a path, and must wait until the group has agreed on its phase."""
        return self._on_path and not self._agreement.reached

    def check_path(self) -> Fault | None:
        """Return a fault if a closed path cannot be followed, or the neighbours pull along it."""
        if not self._on_path:
            return None
        if failure := self._arm.output.ik_failure:
            return Fault(failure[0], f"the path takes {failure[1]}")
        if not self._agreement.disagreement() < _MAX_PHASE_PULL:
            return Fault("lost_phase", "the neighbours are at another phase or pace of the path")
        return None

    def objection(self, *, fresh: bool = False) -> str:
        """Return why the motion does not suit the arm, as of the last `check` unless `fresh`."""
        if self._t == -math.inf or self._membership.waiting:
            return ""
        if self.lacks_phase:
            return "the group has not agreed on the phase of the path, so try again"
        if not self._limited:
            return ""
        if fresh or self._stale:
            self._stale = False
            if self._violates(path := self._forecast.far()):
                self._write_objection(members(self._violation[..., 0] >= 0)[0])
            else:
                self._objection, self._figures = self._drift_objection(path), np.full(4, -1.0)
        return self._objection

    def _drift_objection(self, path: Array) -> str:
        """Return where and when a drift would be stopped, if the rest of the motion suits."""
        drift, extent = self._forecast.drift, self._range.extent
        for member in members(np.asarray(drift.any(-1))):
            seconds, where = drift_limit(self._arm, path[member], extent[member], drift[member])
            if where:
                remedy = "leave the drift out of output.matrix"
                if not self._forecast.settled[member].item():
                    remedy = _STILL_AGREEING
                rounded = float(f"{seconds:.2g}")  # so that the text can be read
                return f"the group's drift would take {where} in about {rounded:g} s; {remedy}"
        return ""

    def _write_objection(self, member: BatchIndex) -> None:
        violation, settled = self._violation[member].item(), self._forecast.settled[member].item()
        extent = self._range.extent[member][:, int(violation) // 2].tolist()
        figures = np.nan_to_num(
            [2 * violation + settled, *extent], posinf=MAX_VALID, neginf=-MAX_VALID
        )
        moved = np.abs(figures - self._figures)
        tolerance = _REWORD_FRACTION * np.abs(figures[1:]).max()
        if not self._objection or moved[0] or moved.max() > tolerance:
            remedy = "shrink output.matrix, or restart the group"
            if self._on_path:
                remedy = "change output.path, or restart the group at a lower frequency"
            if not settled:
                remedy = _STILL_AGREEING
            self._objection, self._figures = f"{self._describe(member)}; {remedy}", figures

    def _violates(self, path: Array) -> bool:
        self._range.update(path)
        if not self._range.ik_failure:
            return bool(self._compare())
        self._violation.fill(0)
        return True

    def _describe(self, member: BatchIndex) -> str:
        if self._range.ik_failure:
            return f"the group's motion would take {self._range.ik_failure[1]}"
        j, speed = divmod(int(self._violation[member].item()), 2)
        (low, high, fastest), limits = self._range.extent[member][:, j], self._limits
        start = f"the group's motion would take {self._joints[j]}"
        if not (abs(low) < MAX_VALID and abs(high) < MAX_VALID):
            return f"{start} past any limit, because S makes η grow"
        if speed:
            return f"{start} to {fastest:.3f} rad/s, over its limit of {limits.velocity[j]:.3f}"
        return (
            f"{start} from {low:.3f} to {high:.3f}, braking distance included, outside its limits "
            f"{limits.lower[j]:.3f} to {limits.upper[j]:.3f}"
        )


@kernel
def _first_violation(
    extent: Matrix, lower: Vector, upper: Vector, velocity: Vector, violation: Vector
) -> bool:
    """Return whether a limit is passed, and set `violation` to the least such code, or to −1.

    Joint j has the code 2 j if its extent[0] < lower or extent[1] > upper, and 2 j + 1 if its
    extent[2] > velocity.
    """
    for j in range(lower.shape[0]):
        if extent[0, j] < lower[j] or extent[1, j] > upper[j]:
            violation[0] = 2.0 * j
            return True
        if extent[2, j] > velocity[j]:
            violation[0] = 2.0 * j + 1
            return True
    violation[0] = -1.0
    return False
