"""Whether the agents' S and η were one motion at the end of a run."""

from collections import deque

import numpy as np

from leaderless_consensus.results.trace_layout import TraceLayout
from leaderless_consensus.results.tracking_errors import WINDOW
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array, matvec
from leaderless_consensus.utils.block import Block

#: Agents agree while each entry of S and η differs by at most this share of its size.
_TOLERANCE = 0.02
#: An entry of η that stays near 0 is given this share of the largest proposal as its size.
_LEAST_SIZE = 1e-3


class AgreementVerdict:
    """Takes a trace row by row, and compares the agents in its last `WINDOW` seconds.

    S and η have whatever units the user chose, so each difference counts as a share of a size.
    """

    def __init__(self, scenario: Scenario, layout: TraceLayout) -> None:
        self._names, blocks = list(scenario.agents), scenario.agents.values()
        self._columns = np.hstack([layout.stacked(self._names, field) for field in ("eta", "S")])
        self._proposals = np.array([block["eta0"] for block in blocks], dtype=float)
        self._model_size = max(np.abs(block["S0"]).max() for block in blocks)
        # Agents on drivers do not step together, so a row has their η from up to a step apart.
        configs = map(scenario.agent_config, scenario.on_drivers)
        rates = (config.get("trajectory_rate") or config["rate"] for config in configs)
        self._skew = 1 / min(rates, default=np.inf)
        self._recent: deque[Array] = deque()

    def add(self, row: Array) -> None:
        """Take the next row."""
        self._recent.append(row)
        while self._recent[0][0] < row[0] - WINDOW - 1e-6:
            self._recent.popleft()

    @np.errstate(all="ignore")
    def summary(self) -> Block:
        """Return `agreed`, and `not_agreed` with the particulars if it is false."""
        if len(self._names) == 1:
            return {"agreed": True}
        t = np.array([row[0] for row in self._recent])
        values = np.array([row[self._columns] for row in self._recent])
        values = values.reshape(len(t), *self._columns.shape)
        compared = np.isfinite(values).all(2).sum(1) > 1
        if not compared.any():
            return _not_agreed("fewer than two agents were heard together at the end")
        t, values = t[compared], values[compared]
        spread = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
        excess = spread - self._allowed(values)
        if not len(apart := np.flatnonzero((excess > 0).any(1))):
            return {"agreed": True}
        row, entry = np.unravel_index(np.nanargmax(excess), excess.shape)
        pair = sorted(pick(values[row, :, entry]) for pick in (np.nanargmin, np.nanargmax))
        detail = (
            f"{self._names[pair[0]]} and {self._names[pair[1]]} differed by up to "
            f"{spread[row, entry]:.3g} in {self._entry_name(int(entry))}"
        )
        return _not_agreed(detail, float(t[apart[-1] + 1]) if apart[-1] + 1 < len(t) else None)

    def _allowed(self, values: Array) -> Array:
        """Return how far the agents may differ in each entry of η, and then of S."""
        m, proposed = self._proposals.shape[1], np.linalg.norm(self._proposals, axis=1).max()
        eta, S = values[..., :m], values[..., m:].reshape(*values.shape[:2], m, m)
        size = np.fmax(np.fmax.reduce(np.abs(eta), axis=(0, 1)), np.abs(self._proposals).max(0))
        size = size.clip(_LEAST_SIZE * proposed, proposed)  # or a drift would excuse any difference
        speed = np.fmax.reduce(np.abs(matvec(S, eta)), axis=(0, 1))
        of_model = np.full(m * m, _TOLERANCE * self._model_size)
        return np.r_[_TOLERANCE * size + self._skew * speed, of_model]

    def _entry_name(self, entry: int) -> str:
        m = self._proposals.shape[1]
        return f"η[{entry}]" if entry < m else f"S{list(divmod(entry - m, m))}"


def _not_agreed(detail: str, agreed_from: float | None = None) -> Block:
    return {"agreed": False, "not_agreed": {"detail": detail, "agreed_from": agreed_from}}
