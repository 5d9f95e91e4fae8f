"""Put samples that arrive one by one, from several processes, back into rows."""

import contextlib
import json
from dataclasses import dataclass, field

import numpy as np

from leaderless_consensus.results.folder import EventRow
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.ticker import tick_index


@dataclass
class _PendingRow:
    opened: float
    samples: dict[str, tuple[float, Array]] = field(default_factory=dict)
    truth: Array | None = None


class RowAssembler:
    """Sorts messages into rows by their stamps, and gives the rows to a recorder in order.

    A message is a time stamp, followed by an agent's sample or by `Plant.truth`.

    Args:
        recorder: Where the rows go. Their time counts from the first one.
        timeout: Seconds after which a row is written with NaN for what is missing.
    """

    def __init__(self, recorder: Recorder, timeout: float) -> None:
        self._recorder, self._timeout = recorder, timeout
        agents = recorder.scenario.agents
        self._rate = recorder.scenario.sample_rate
        self._simulated = np.repeat(
            ["plant" in block for block in agents.values()],
            [recorder.layout.indices(name, "q").size for name in agents],
        )
        self._rows: dict[int, _PendingRow] = {}
        self._written = -1
        self._events: list[EventRow] = []
        self._start: float | None = None

    def add_sample(self, name: str, message: Array, now: float) -> None:
        """Take an agent's message. `now` is when it arrived, on any steady clock."""
        span = self._recorder.layout.spans[name]
        if len(message) > 1 + span.stop - span.start and (row := self._row(message[0], now)):
            row.samples[name] = message[0], message[1:]

    def add_truth(self, message: Array, now: float) -> None:
        """Take a plant's message, which has NaN for the joints that it does not simulate."""
        if len(message) == 1 + 3 * len(self._simulated) and (row := self._row(message[0], now)):
            truth = message[1:].reshape(3, -1)
            row.truth = truth if row.truth is None else np.where(np.isnan(truth), row.truth, truth)

    def add_event(self, text: str) -> EventRow | None:
        """Take an event, which is the JSON of [stamp, agent, kind, detail], and return it."""
        event = None
        with contextlib.suppress(ValueError, TypeError):
            stamp, *fields = json.loads(text)
            self._events.append(event := EventRow(float(stamp), *map(str, fields)))
        self._write_events()
        return event

    def write_next(self, now: float) -> bool:
        """Write the oldest row if it is complete or overdue. Return whether one was written."""
        while self._rows:
            index = min(self._rows)
            row = self._rows[index]
            if now - row.opened < self._timeout and not self._is_complete(row):
                break
            del self._rows[index]
            if not row.samples:
                continue
            t = min(stamp for stamp, _ in row.samples.values())
            self._start = t if self._start is None else self._start
            samples = {name: values for name, (_, values) in row.samples.items()}
            self._recorder.add(float(t - self._start), samples, row.truth)
            self._written = index
            self._write_events()
            return True
        return False

    def _write_events(self) -> None:
        while self._events and self._start is not None:
            event = self._events.pop(0)
            # A stamp of 0 means before the agent's first step. What is older is another run's.
            if not 0 < event.t < self._start - 1:
                self._recorder.add_event(event._replace(t=max(float(event.t - self._start), 0.0)))

    def _is_complete(self, row: _PendingRow) -> bool:
        if len(row.samples) < len(self._recorder.scenario.agents):
            return False
        if row.truth is None:
            return not self._simulated.any()
        return not np.isnan(row.truth[2, self._simulated]).any()

    def _row(self, stamp: float, now: float) -> _PendingRow | None:
        if not np.isfinite(stamp) or (index := tick_index(stamp, self._rate)) <= self._written:
            return None
        return self._rows.setdefault(index, _PendingRow(now))
