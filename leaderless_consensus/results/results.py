"""Read a results folder, whole or cut short."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.results.consensus_errors import ConsensusErrors
from leaderless_consensus.results.folder import (
    PARAMETERS,
    SCENARIO,
    SUMMARY,
    TRACE,
    EventRow,
    read_events,
    saved_scenario,
)
from leaderless_consensus.results.parameter_log import ParameterReader
from leaderless_consensus.results.recorder import FORMAT
from leaderless_consensus.results.trace_layout import TraceLayout
from leaderless_consensus.results.verdict import TOOL_KEYS, VERDICT_KEYS, TrackingVerdict
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import takes_positions
from leaderless_consensus.utils.text import listing, nearest

#: The `max_bytes` for figures and the 3-D view.
MAX_TRACE_BYTES = 50e6


class NotRecordedError(ConsensusError, KeyError):
    """The results lack the series that was asked for."""

    __str__ = Exception.__str__  # a KeyError would put quotes around the message


class Results:
    """The results folder of one run, even one that crashed. Files are read when first needed.

    Args:
        folder: The results folder.
        max_bytes: Limits how much of the trace is loaded. Of a larger file, every n-th row is.

    Raises:
        ConsensusError: If it is not a results folder, or later if a file in it is malformed.
    """

    def __init__(self, folder: str | Path, *, max_bytes: float = np.inf) -> None:
        self.folder = Path(folder)
        self._max_bytes = max_bytes
        if not (self.folder / SCENARIO).is_file():
            raise ConsensusError(f"{self.folder} is not a results folder: it has no {SCENARIO}")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json, such as `status`, `position_error` and `peak_torque`.

        The status is "done", "interrupted", "fault", "diverged" or "failed", and `reason` explains
        the last three. A run that crashed has no summary, and gets the status "incomplete".
        """
        path = self.folder / SUMMARY
        try:
            summary = json.loads(path.read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):
            return {"format": FORMAT, "status": "incomplete"}
        if not isinstance(summary, dict) or summary.get("format") != FORMAT:
            raise ConsensusError(f"{path}: this release reads results of format {FORMAT} only")
        return summary

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was run."""
        return saved_scenario(self.folder)

    @cached_property
    def events(self) -> list[EventRow]:
        """Faults and other events in order of time, as named tuples (t, agent, kind, detail)."""
        return read_events(self.folder)

    @property
    def t(self) -> Array:
        """The time of each row of the trace in seconds, (rows,)."""
        return self._rows[:, 0]

    def series(self, agent: str, field: str) -> Array:
        """Return one field of one agent over time.

        The arm has n joints, η has m entries, and the internal model up to k sinusoids a joint.
        A sliding joint has metres and newtons in place of rad and N·m. On an arm that takes
        positions, `tau` and `d_hat` are NaN, and there are no `parameters`.

        | Field | Shape of a row | Meaning |
        |---|---|---|
        | `q`, `qd` | (n,) | Position in rad and velocity in rad/s. Of a plant, the true ones. |
        | `tau` | (n,) | The commanded torque, in N·m. |
        | `eta` | (m,) | The observer state η. |
        | `S` | (m, m) | The agent's group model, in 1/s. |
        | `tracking_error` | () | ‖q − q_d‖, the distance from the arm's own reference. |
        | `velocity_error` | () | The same for the velocity. |
        | `d` | (n,) | The true disturbance, in N·m. Only a simulation knows it. |
        | `d_hat` | (n,) | The estimated disturbance, in N·m. |
        | `varrho` | (n, k) | The estimated coefficients of Π(s² + σ²), for frequencies σ. |
        | `parameters` | (p,) | The estimate Θ̂. After the first minute, it is renewed every 0.2 s. |
        | `speed_scaling` | () | The agent's σ, from 0 for a pause to 1 for the full speed. |
        | `lead`, `acceleration_gain`, `sag` | (n,) | On positions: as learned, in s, s² and rad. |
        | `following` | () | On positions: 1 while the arm follows, else 0. |
        | `tool_error` | () | With `output.tool`: the tool's distance from its path, in metres. |
        | `orientation_error` | () | With `output.tool`: its orientation error, in rad. |

        Args:
            agent: The agent's name in the scenario.
            field: A name from the table.

        Returns:
            An array with one row for each entry of `t`. What was not recorded is NaN.

        Raises:
            KeyError: If there is no such agent, or it has no such field. The message lists the
                known ones. Results of earlier releases have no `parameters`.
        """
        if agent not in self._layout.spans:
            raise _unknown("the run", "agent", agent, list(self._layout.spans))
        if field == "speed_scaling" and not self._layout.speeds:
            return np.ones(len(self.t))  # an earlier release always ran at full speed
        fields = self._layout.fields(agent)
        fields += [] if takes_positions(self.scenario.agents[agent]) else ["parameters"]
        if field not in fields:
            raise _unknown(agent, "field", field, fields)
        if field != "parameters":
            return self._rows[:, self._layout.indices(agent, field)]
        estimates = self._parameters.series(agent)
        estimates[np.isnan(self.series(agent, "eta")).all(1)] = np.nan  # it was not heard
        return estimates

    @cached_property
    def errors(self) -> dict[str, Array]:
        """The largest distance between two agents over time, each (rows,).

        The keys are `position_error` for q, `velocity_error` for q̇, `model_error` for S and
        `state_error` for η. Where arms have different output maps, the first two are the largest
        distance of an arm from where any agent's η would put it.
        """
        with np.errstate(all="ignore"):
            return ConsensusErrors(self.scenario, self._layout).of(self._rows)

    @cached_property
    def verdict(self) -> dict[str, Any]:
        """Whether the group agreed and its arms followed, from the summary or else the trace.

        `agreed` is whether the agents' S and η were one motion over the last 5 s. If they were
        not, `not_agreed` has a `detail`, and the time `agreed_from` if they agreed in the end.

        `followed` is true or false. `tracking_error` is the largest distance of a joint from that
        motion in the last 5 s, and `worst_tracking_error` the largest since its arm blended in.
        `agents` has these three keys for each agent, and arms with a tool add their tool errors.
        `not_followed` gives the `joint`, `cause` and `detail` of each arm that failed.
        """
        keys = "agreed", "not_agreed", *VERDICT_KEYS, *TOOL_KEYS, "not_followed", "agents"
        saved = {key: self.summary[key] for key in keys if key in self.summary}
        if "followed" not in saved:
            return self._judge_trace()
        if "agreed" not in saved and (self.folder / TRACE).is_file():
            return {**self._judge_trace(), **saved}
        return saved

    def _judge_trace(self) -> dict[str, Any]:
        verdict = TrackingVerdict(self.scenario, self._layout)
        for row in self._read(1):
            verdict.add(row)
        for event in self.events:
            verdict.add_event(event)
        return verdict.summary()

    @cached_property
    def _layout(self) -> TraceLayout:
        try:
            return TraceLayout(self.scenario)
        except (KeyError, TypeError, AttributeError) as error:
            raise ConsensusError(f"{self.folder / SCENARIO} is not as a run saves it") from error

    @cached_property
    def _rows(self) -> Array:
        stride = 1 + int(self._trace.stat().st_size // self._max_bytes)
        return np.array(list(self._read(stride))).reshape(-1, len(self._layout.columns))

    @cached_property
    def _parameters(self) -> ParameterReader:
        t, path = self.t, self.folder / PARAMETERS
        if not path.is_file():
            raise NotRecordedError(
                f"the parameters were not recorded over time: {self.folder} has no {PARAMETERS}, "
                f"which earlier releases did not write. {SUMMARY} has the last estimates."
            )
        return ParameterReader(path, t)

    @property
    def _trace(self) -> Path:
        if not (self.folder / TRACE).is_file():
            raise ConsensusError(f"{self.folder} has no {TRACE}: the run never started")
        return self.folder / TRACE

    def _read(self, stride: int) -> Iterator[Array]:
        path, columns = self._trace, self._layout.columns
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if file.readline().strip().split(",") != columns:
                raise ConsensusError(f"{path}: its columns do not match {SCENARIO}")
            for count, line in enumerate(file):
                # A last line with no end was cut by a crash, perhaps in the middle of a number.
                if count % stride == 0 and line.endswith("\n") and line.strip():
                    try:
                        yield np.array(line.split(","), dtype=float).reshape(len(columns))
                    except ValueError as error:
                        problem = f"expected {len(columns)} numbers"
                        raise ConsensusError(f"{path}:{count + 2}: {problem}") from error


def _unknown(owner: str, kind: str, name: object, known: list[str]) -> NotRecordedError:
    guess = nearest(str(name), known)
    hint = f" Did you mean {guess}?" if guess else ""
    return NotRecordedError(f"{owner} has no {kind} {name!r}.{hint} It has: {listing(known, 30)}")
