"""Whether each arm followed the agreed motion, and if not, which joint failed and why."""

import math
from typing import Any, NamedTuple

import numpy as np

from leaderless_consensus.results.agreement import AgreementVerdict
from leaderless_consensus.results.folder import EventRow
from leaderless_consensus.results.trace_layout import TraceLayout
from leaderless_consensus.results.tracking_errors import WINDOW, TraceWindow, TrackingErrors
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import takes_positions

#: The keys that the group and each agent have in the summary.
VERDICT_KEYS = ("tracking_error", "worst_tracking_error", "followed")
#: The further keys of an arm with a tool, and of its group: two in m, and two in rad.
TOOL_KEYS = ("tool_error", "worst_tool_error", "orientation_error", "worst_orientation_error")
#: An arm follows while no joint is farther than this from the agreed motion, in rad or m.
TOLERANCE = 0.02
#: An agent is silent after this many seconds without data. The hold of a real arm at shutdown is
#: shorter than this, which tells it from an earlier deactivation.
_SILENCE = 1.0
#: A joint is saturated if it is at its torque limit for this share of the time out of tolerance.
_SATURATED_SHARE = 0.2


class TrackingFailure(NamedTuple):
    """Why an arm did not follow: the joint to look at, a keyword for the cause, and a sentence."""

    joint: str | None
    cause: str
    detail: str


class TrackingVerdict:
    """Decides whether each arm followed, from the rows and events of a live or a saved run."""

    def __init__(self, scenario: Scenario, layout: TraceLayout) -> None:
        self._agents = list(scenario.agents.items())
        self._tracking = TrackingErrors(scenario, layout)
        self._on_driver = np.array(["driver" in block for _, block in self._agents])
        self._halts: dict[str, EventRow] = {}
        self._agreement = AgreementVerdict(scenario, layout)

    def add(self, row: Array) -> None:
        """Take the trace's next row."""
        self._tracking.add(row)
        self._agreement.add(row)

    def add_event(self, event: EventRow) -> None:
        """Note an event that halts an arm, or frees it."""
        if event.kind in ("fault", "stopped"):
            self._halts.setdefault(event.agent, event)
        elif event.kind in ("reset", "restarted"):
            self._halts.pop(event.agent, None)

    def current(self) -> tuple[float, str]:
        """Return the last row's largest distance, and a short text on the worst failing arm."""
        recent = self._tracking.last(_SILENCE)
        distances = self._tracking.by_arm(recent)
        judged = np.zeros(distances.shape, bool)
        judged[-1] = True
        failed = self._failed(recent, distances, judged)
        problem = ""
        if failed.any():
            arm = int(np.where(failed, np.nan_to_num(distances[-1]), -1).argmax())
            joint, cause, _ = self._explain(arm, recent, judged[:, arm])
            problem = " ".join(filter(None, (self._agents[arm][0], joint))) + f": {cause}"
        return float(_largest(distances[-1])), problem.replace("never_", "not ")

    def summary(self) -> dict[str, Any]:
        """Return the part of summary.json that `Results.verdict` describes."""
        tracking, recent = self._tracking, self._tracking.last(WINDOW)
        t, distances, until = recent.t[:, None], tracking.by_arm(recent), self._end_times(recent)
        judged = (t <= until) & ((t >= tracking.blend_end) | (tracking.blend_end > until))
        failed = self._failed(recent, distances, judged)
        last, worst = tracking.largest(recent, t <= until), tracking.worst(until)
        with_tools = set(tracking.with_tools.tolist())
        return {
            **self._agreement.summary(),
            **_summary_keys(_largest(last), _largest(worst), failed.any(), bool(with_tools)),
            "not_followed": {
                self._agents[arm][0]: self._explain(arm, recent, judged[:, arm])._asdict()
                for arm in np.flatnonzero(failed).tolist()
            },
            "agents": {
                name: _summary_keys(last[arm], worst[arm], failed[arm], arm in with_tools)
                for arm, (name, _) in enumerate(self._agents)
            },
        }

    def _end_times(self, recent: TraceWindow) -> Array:
        """Return when each arm's run ended: on a driver, before it was held for the shutdown."""
        end = recent.t.max(initial=0.0)
        driven = ~recent.law_idle & ~np.isnan(self._tracking.by_arm(recent))
        last = np.where(driven, recent.t[:, None], -np.inf).max(0, initial=-np.inf)
        # Its last row may already be one of the hold, so that is left out too.
        return np.where(self._on_driver & (end - _SILENCE < last) & (last < end), last - 1e-6, end)

    def _failed(self, recent: TraceWindow, distances: Array, judged: Array) -> Array:
        end = recent.t.max(initial=0.0)
        silent = np.isnan(distances[recent.t >= end - _SILENCE]).all(0)
        halted = np.array([name in self._halts for name, _ in self._agents])
        off = (judged & (distances > TOLERANCE)).any(0)
        return silent | halted | off | (self._tracking.blend_end > end)

    def _explain(self, arm: int, recent: TraceWindow, judged: Array) -> TrackingFailure:
        (name, block), joints = self._agents[arm], self._tracking.joints[arm]
        distance, names = recent.distance[:, joints], block["model"]["joints"]
        heard, halt = ~np.isnan(distance).any(1), self._halts.get(name)
        if not (heard & (recent.t >= recent.t.max(initial=0.0) - _SILENCE)).any():
            return TrackingFailure(None, "silent", "it was silent at the end")
        rows = judged & heard if (judged & heard).any() else heard
        peaks = distance[rows].max(0)
        reachable = "tool" not in block.get("output", {}) or np.isfinite(peaks).all()
        joint = farthest = names[peaks.argmax()]
        off = rows & (distance.max(1) > TOLERANCE)
        shares = recent.saturated[off, joints].sum(0) / max(off.sum(), 1)
        blend_end, law_idle = self._tracking.blend_end[arm], recent.law_idle[:, arm]
        if halt and halt.kind == "fault":
            cause, why = "fault", f"the arm faulted at t = {halt.t:.1f} s ({halt.detail})"
        elif halt:
            cause, why = "held", f"the agent was stopped at t = {halt.t:.1f} s"
        elif not reachable:
            cause, why = "out_of_reach", "make the motion smaller, or move output.offset"
        elif math.isinf(blend_end):
            cause, why = "never_activated", "the arm was never activated"
        elif shares.max() >= _SATURATED_SHARE:
            culprit = (
                peaks.argmax() if shares[peaks.argmax()] >= _SATURATED_SHARE else shares.argmax()
            )
            joint = names[culprit]
            cause, why = "saturated", f"{joint} was saturated at its torque limit"
        elif self._tracking.law_has_run[arm] and law_idle[heard][-1]:
            cause, why = "held", "the arm was held, and not active"
        elif blend_end > recent.t[-1]:
            cause = "blending"
            why = f"the arm was still blending in, which takes until t = {blend_end:.1f} s"
        else:
            limited = not takes_positions(block) and block.get("limits", {}).get("torque")
            within = " and within its torque limits" if limited else ""
            cause, why = "off", f"the arm was active{within}"
        if not reachable:
            metres = _largest(recent.tools[rows][:, self._tracking.with_tools == arm, 0].ravel())
            how = f"{block['output']['tool']} was up to {metres:.3g} m off"
            where = "a path that is out of its reach or near a singularity"
            return TrackingFailure(None, cause, f"{how} {where}; {why}")
        unit = joint_units([block], int(peaks.argmax())).position
        detail = f"{farthest} was up to {peaks.max():.3g} {unit} off; {why}"
        return TrackingFailure(joint, cause, detail)


def _largest(values: Array) -> Array:
    return np.fmax.reduce(values, initial=np.nan)


def _summary_keys(last: Array, worst: Array, failed: Any, tool: bool) -> dict[str, Any]:
    errors = [e if math.isfinite(e) else None for e in np.c_[last, worst].ravel().tolist()]
    keys = dict(zip(VERDICT_KEYS, (*errors[:2], not failed), strict=True))
    return {**keys, **dict(zip(TOOL_KEYS, errors[2:], strict=True))} if tool else keys
