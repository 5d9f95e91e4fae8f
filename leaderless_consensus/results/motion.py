"""Where the group's motion puts each arm."""

from __future__ import annotations

import json

from leaderless_consensus.arrays import Array
from leaderless_consensus.results.layout import Layout
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.settings import Output
from leaderless_consensus.tracking.output import OutputMap


class AlikeArms:
    """Arms that share one `output` map.

    Attributes:
        q, qd, eta: Their columns in the trace, (arms, size).
    """

    def __init__(self, names: list[str], output: Output, layout: Layout) -> None:
        self.q, self.qd, self.eta = (layout.stacked(names, f) for f in ("q", "qd", "eta"))
        self._map = OutputMap(output, self.q.shape[1], self.eta.shape[1:])

    def place(self, motion: Array) -> Array:
        """Map η and any of its derivatives, (orders, ..., m), to joints, (orders, ..., n)."""
        joints = motion @ self._map.matrix.T
        joints[0] += self._map.offset
        return joints


def alike_arms(scenario: Scenario, layout: Layout) -> list[AlikeArms]:
    """Sort a scenario's arms by their `output`."""
    alike: dict[str, list[str]] = {}
    for name, block in scenario.agents.items():
        alike.setdefault(json.dumps(block.get("output", {}), sort_keys=True), []).append(name)
    return [AlikeArms(names, Output(**json.loads(key)), layout) for key, names in alike.items()]
