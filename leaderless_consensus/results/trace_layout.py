"""Where each agent's fields lie in a row of the trace."""

import math
from collections.abc import Iterable

import numpy as np

from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import takes_positions
from leaderless_consensus.utils.topics import TOOL_ERRORS

#: What an agent learns of the servo of an arm that takes positions, for each joint.
SERVO_FIELDS = ("lead", "acceleration_gain", "sag")


def field_shapes(n: int, m: int, k: int, *, servo: bool) -> dict[str, tuple[int, ...]]:
    """Return the shape of each field, for n joints, an η of size m, and up to k sinusoids.

    An arm with a `servo` has more fields.
    """
    shapes: dict[str, tuple[int, ...]] = {
        "q": (n,),
        "qd": (n,),
        "tau": (n,),
        "eta": (m,),
        "S": (m, m),
        "tracking_error": (),
        "velocity_error": (),
        "d": (n,),
        "d_hat": (n,),
        "varrho": (n, k),
    }
    return {**shapes, **dict.fromkeys(SERVO_FIELDS, (n,)), "following": ()} if servo else shapes


class TraceLayout:
    """The columns of a scenario's trace.

    Attributes:
        columns: Their names, `t` first.
        spans: The columns that each agent's sample fills.
        tools: The columns of the `TOOL_ERRORS` of each arm with a tool, which follow its span.
        speeds: The column of each agent's `speed_scaling`. These come last. A release that saved no
            `stop_together` in its scenarios did not record them.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.columns = ["t"]
        self.spans: dict[str, slice] = {}
        self.tools: dict[str, Array] = {}
        with_tools = set(scenario.with_tools)
        self._fields: dict[str, dict[str, tuple[int, tuple[int, ...]]]] = {}
        for name, block in scenario.agents.items():
            start = len(self.columns)
            counts = block["internal_model"]["sinusoids"]
            sizes = len(counts), len(block["eta0"]), max(counts)
            for field, shape in field_shapes(*sizes, servo=takes_positions(block)).items():
                self._add(name, field, shape)
            self.spans[name] = slice(start, len(self.columns))
            if name in with_tools:
                self.tools[name] = np.array([self._add(name, field, ()) for field in TOOL_ERRORS])
        scaled = scenario.agents if "stop_together" in scenario.data else ()
        self.speeds = {name: self._add(name, "speed_scaling", ()) for name in scaled}

    def _add(self, name: str, field: str, shape: tuple[int, ...]) -> int:
        start = len(self.columns)
        self._fields.setdefault(name, {})[field] = start, shape
        self.columns += ["/".join((name, field, *map(str, i))) for i in np.ndindex(*shape)]
        return start

    def fields(self, name: str) -> list[str]:
        """Return the names of an agent's fields."""
        return list(self._fields[name])

    def indices(self, name: str, field: str) -> Array:
        """Return the column numbers of a field, in the field's shape."""
        start, shape = self._fields[name][field]
        return np.arange(start, start + math.prod(shape)).reshape(shape)

    def stacked(self, names: Iterable[str], field: str) -> Array:
        """Return the column numbers of a field of several agents, (agents, size)."""
        return np.array([self.indices(name, field).ravel() for name in names])
