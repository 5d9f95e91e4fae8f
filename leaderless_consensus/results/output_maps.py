"""Apply the agents' output maps to a trace, to find where the agreed motion puts each arm."""

import json

import numpy as np

from leaderless_consensus.control.reference.build import AnyToolMap
from leaderless_consensus.results.trace_layout import TraceLayout
from leaderless_consensus.scenario.build import build_output
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array


class SameOutputArms:
    """Arms that share one `output` map.

    Attributes:
        q, qd, eta: Their columns in the trace, (arms, size).
    """

    def __init__(self, names: list[str], scenario: Scenario, layout: TraceLayout) -> None:
        self.q, self.qd, self.eta = (layout.stacked(names, f) for f in ("q", "qd", "eta"))
        self._map = build_output(scenario, names[0])

    def to_joints(self, motion: Array) -> Array:
        """Map η and any of its derivatives, (orders, ..., m), to joints, (orders, ..., n).

        The result is NaN where η was not recorded, and infinite where a tool cannot follow.
        """
        joints = self._map.map_path(motion)
        if isinstance(self._map, AnyToolMap):
            joints[np.isnan(joints) & np.isfinite(motion).all((0, -1))[..., None]] = np.inf
        return joints


def arms_by_output(scenario: Scenario, layout: TraceLayout) -> list[SameOutputArms]:
    """Group a scenario's arms by their `output`, and those with a tool by their model too."""
    names_by_key: dict[str, list[str]] = {}
    for name, block in scenario.agents.items():
        output = block.get("output", {})
        key = [output, block["model"] if "tool" in output else None]
        names_by_key.setdefault(json.dumps(key, sort_keys=True), []).append(name)
    return [SameOutputArms(names, scenario, layout) for names in names_by_key.values()]
