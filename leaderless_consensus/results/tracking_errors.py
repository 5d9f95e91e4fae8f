"""How far each arm is from the agreed motion, and when it blended in, from the trace alone."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.reference.blend import blend_duration
from leaderless_consensus.control.settings import Control
from leaderless_consensus.results.output_maps import arms_by_output
from leaderless_consensus.results.trace_layout import TraceLayout
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array, bounds
from leaderless_consensus.utils.block import takes_direct_torque, takes_positions

#: The final errors of a run are the worst in a window of this length at its end, in seconds.
WINDOW = 5.0
#: Rows are processed in blocks of this size, which costs little more than a single row.
_ROWS_AT_ONCE = 64
#: How far a simulated measurement may be from the true position, besides its noise, in rad.
_SENSOR_ERROR = 0.02


class TraceWindow(NamedTuple):
    """Consecutive rows of a run. The joints of all arms lie side by side, and missing data is NaN.

    Attributes:
        t: The times, (rows,).
        distance: Each joint's distance from the agreed motion, (rows, joints). It is infinite
            where that motion is out of a tool's reach.
        saturated: Whether the joint's command is at its torque limit, (rows, joints).
        law_idle: Whether an arm's `d_hat` is unchanged since the row before, (rows, arms). For an
            arm that takes positions, whether it is not `following`.
        tools: The `TOOL_ERRORS` of the arms that have a tool, (rows, tools, 2).
    """

    t: Array
    distance: Array
    saturated: Array
    law_idle: Array
    tools: Array

    def where(self, rows: Array) -> TraceWindow:
        """Return the chosen rows."""
        return TraceWindow(*(field[rows] for field in self))


class TrackingErrors:
    """Takes a trace row by row, and keeps only its last `WINDOW` seconds.

    The trace does not record blends, so they are inferred. Its `tracking_error` is the distance
    from the arm's own reference, which is normally the agreed motion. A blend restarts the
    reference at the arm. So it shows as a sudden gap between the two distances.

    Attributes:
        joints: Each arm's slice of the joints of a `TraceWindow`.
        with_tools: The indices of the arms that have a tool.
        joined: When each arm's first blend ended, or will. Infinite if it was never activated.
        blend_end: The same for its latest blend.
        law_has_run: Whether each arm's law has run, which shows as a non-zero `d_hat`, or as
            `following`.
    """

    def __init__(self, scenario: Scenario, layout: TraceLayout) -> None:
        self._blocks = blocks = list(scenario.agents.values())
        self._by_output = arms_by_output(scenario, layout)
        self._q, self._tau, self._d_hat, self._reference_error = (
            np.concatenate([layout.indices(name, field).ravel() for name in scenario.agents])
            for field in ("q", "tau", "d_hat", "tracking_error")
        )
        ends = np.cumsum([len(block["model"]["joints"]) for block in blocks])
        self._starts = np.r_[0, ends[:-1]]
        self.joints = list(map(slice, self._starts, ends))
        self._torque_limit = np.concatenate([self._limit(i, "torque") for i in range(len(blocks))])
        servos = {i: name for i, name in enumerate(scenario.agents) if takes_positions(blocks[i])}
        self._servos = list(servos)
        self._following = [int(layout.indices(name, "following")) for name in servos.values()]
        self._simulated = np.array(["plant" in block for block in blocks])
        noise = [np.max(b.get("plant", {}).get("noise", {}).get("position", 0)) for b in blocks]
        self._gap_tolerance = np.where(self._simulated, _SENSOR_ERROR + 10 * np.array(noise), 1e-9)
        self.joined, self.blend_end = np.full((2, len(blocks)), np.inf)
        self._worst, self._gap = np.full((len(blocks), 3), np.nan), np.zeros(len(blocks))
        self.with_tools = np.flatnonzero([name in layout.tools for name in scenario.agents])
        self._tools = np.array(list(layout.tools.values()), int).reshape(-1, 2)
        self._last_d_hat, self.law_has_run = np.zeros(len(self._q)), np.zeros(len(blocks), bool)
        self._pending: list[Array] = []
        self._recent: deque[TraceWindow] = deque()

    def add(self, row: Array) -> None:
        """Take the next row."""
        self._pending.append(row)
        if len(self._pending) >= _ROWS_AT_ONCE:
            self._process_pending()

    def last(self, seconds: float) -> TraceWindow:
        """Return the last rows, of at most `WINDOW` seconds. This also updates the attributes."""
        self._process_pending()
        if not self._recent:
            joints, arms = np.zeros((0, len(self._q))), np.zeros((0, len(self.joints)))
            return TraceWindow(np.zeros(0), joints, joints > 0, arms > 0, self._tools[None][:0])
        start = self._recent[-1].t[-1] - seconds - 1e-6
        parts = [part.where(part.t >= start) for part in self._recent if part.t[-1] >= start]
        return TraceWindow(*map(np.concatenate, zip(*parts, strict=True)))

    def by_arm(self, window: TraceWindow) -> Array:
        """Return the distance of each arm's farthest joint, (rows, arms)."""
        return np.maximum.reduceat(window.distance, self._starts, axis=1)

    def largest(self, window: TraceWindow, counted: Array) -> Array:
        """Return each arm's largest joint distance and its two `TOOL_ERRORS`, (arms, 3).

        `counted` selects the rows of the window that count for each arm, (rows, arms).
        """
        errors = np.full((*counted.shape, 3), np.nan)
        errors[..., 0], errors[:, self.with_tools, 1:] = self.by_arm(window), window.tools
        return np.fmax.reduce(np.where(counted[..., None], errors, np.nan), initial=np.nan)

    def worst(self, until: Array) -> Array:
        """Return `largest` from when each arm joined, up to its time `until` in the last window."""
        parts = (self._worst_of(part, until) for part in self._recent)
        return np.fmax.reduce([self._worst, *parts])

    def _worst_of(self, window: TraceWindow, until: Array | float) -> Array:
        counted = (window.t[:, None] >= self.joined) & (window.t[:, None] <= until)
        return self.largest(window, counted)

    def _limit(self, arm: int, key: str) -> Array:
        block = self._blocks[arm]
        limit, n = block.get("limits", {}).get(key), len(block["model"]["joints"])
        return np.full(n, np.inf) if limit is None else bounds(key, limit, n, np.inf)

    @np.errstate(all="ignore")
    def _process_pending(self) -> None:
        if not self._pending:
            return
        rows, self._pending = np.array(self._pending), []
        t, distance = rows[:, 0].copy(), np.empty((len(rows), len(self._q)))
        for same in self._by_output:
            expected = same.to_joints(rows[None, :, same.eta])[0]
            distance[:, np.searchsorted(self._q, same.q)] = np.abs(rows[:, same.q] - expected)
        d_hat = np.vstack((self._last_d_hat, rows[:, self._d_hat]))
        self._last_d_hat = d_hat[-1]
        law_idle = np.logical_and.reduceat(d_hat[1:] == d_hat[:-1], self._starts, axis=1)
        driven = np.logical_or.reduceat(np.abs(d_hat[1:]) > 0, self._starts, axis=1)
        following = rows[:, self._following]
        law_idle[:, self._servos], driven[:, self._servos] = following == 0, following == 1
        self._find_blends(t, distance, rows[:, self._reference_error], driven)
        saturated = np.abs(rows[:, self._tau]) >= 0.999 * self._torque_limit
        self._recent.append(TraceWindow(t, distance, saturated, law_idle, rows[:, self._tools]))
        while self._recent[0].t[-1] < t[-1] - WINDOW - 1e-6:
            self._worst = np.fmax(self._worst, self._worst_of(self._recent.popleft(), np.inf))

    def _find_blends(
        self, t: Array, distance: Array, reference_error: Array, driven: Array
    ) -> None:
        """Update `joined` and `blend_end` from new rows.

        `reference_error` is the trace's `tracking_error`. `driven` is whether the law has run.
        """
        norm = np.sqrt(np.add.reduceat(distance**2, self._starts, axis=1))
        heard = np.isfinite(norm - reference_error)
        gaps = np.vstack((self._gap, norm - reference_error))
        # A row in which an arm was not heard keeps the gap of the row before.
        latest = np.maximum.accumulate(np.isfinite(gaps) * np.arange(len(gaps))[:, None])
        gaps = np.take_along_axis(gaps, latest, 0)
        self._gap = gaps[-1]
        sudden = (np.diff(gaps, axis=0) > np.maximum(self._gap_tolerance, norm / 2)) & (
            np.abs(gaps[:-1]) <= self._gap_tolerance
        )
        begun = heard & (self._simulated | driven | sudden) & np.isinf(self.joined)
        first = begun & (np.cumsum(begun, axis=0) == 1)
        for row, arm in np.argwhere(first | sudden).tolist():
            velocity, end = self._limit(arm, "velocity"), t[row]
            # A simulated arm on direct torque with no speed limit starts abruptly, as in the paper.
            abrupt = np.isinf(velocity).all() and takes_direct_torque(self._blocks[arm])
            if sudden[row, arm] or (self._simulated[arm] and not abrupt):
                shortest = self._blocks[arm]["control"].get("blend", Control.blend)
                end += blend_duration(distance[row, self.joints[arm]], shortest, velocity)
            waited = not (self.law_has_run[arm] or driven[:row, arm].any())
            if t[row] < self.joined[arm] or (waited and driven[row:, arm].any()):
                self.joined[arm], self._worst[arm] = end, np.nan
            self.blend_end[arm] = end
        self.law_has_run |= driven.any(0)
