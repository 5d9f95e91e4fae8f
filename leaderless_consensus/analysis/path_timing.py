"""Whether the arms reach the points of their paths when the scenario's writer expects."""

import math
from collections import defaultdict
from collections.abc import Iterator

from leaderless_consensus.control.reference.path.polygon import read_polygon
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import Block, timing_key
from leaderless_consensus.utils.text import listing

#: A lap keeps to a path's times if it differs from their span by at most this share.
_SAME_PACE = 0.05
#: Times that span this many laps are taken to be in milliseconds.
_MILLISECONDS = 100


def timing_advice(scenario: Scenario, lap: float) -> Iterator[str]:
    """Yield advice on paths that do not keep step, and on times that a `lap` of seconds misses."""
    in_step = defaultdict(list)
    for name in scenario.with_paths:
        in_step[timing_key(scenario.agents[name]["output"]["path"])].append(name)
    if len(in_step) > 1:
        groups = listing([f"({listing(names)})" for names in in_step.values()])
        yield (
            f"The paths of {groups} differ in their number of points or in their times. So they "
            "begin each lap together, but do not keep step within it, and cannot carry one thing."
        )
    for (_, times), names in in_step.items():
        if times and (advice := _pace_advice(scenario.output(names[0])["path"], lap)):
            yield f"{listing(names)}: {advice}"


def _pace_advice(path: Block, lap: float) -> str:
    given = path["times"][-1] - path["times"][0]
    closed = read_polygon(path, len(path["points"][0]), "").times
    assert closed is not None
    seconds = float(closed[-1])
    if abs(seconds / lap - 1) <= _SAME_PACE:
        return ""
    span = f"the path's times span {given:.4g} s"
    if seconds > (1 + _SAME_PACE) * given:
        span += f", or {seconds:.4g} s with the way back to its first point"
    remedy = f"To keep to the times, propose a frequency of {math.tau / seconds:.4g} rad/s."
    if seconds > _MILLISECONDS * lap:
        remedy = "If the times are in milliseconds, give seconds."
    return f"{span}, but a lap takes {lap:.4g} s. {remedy}"
