"""A line that shows how far a run has come."""

import math
import shutil
import sys
import time

import numpy as np

from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.results.units import joint_units


class Progress:
    """Prints the time and the errors once a second: in place on a terminal, else line by line."""

    def __init__(self, duration: float) -> None:
        self._total = f" of {duration:g}" if math.isfinite(duration) else ""
        self._due = time.monotonic() + 1

    def __call__(self, recorder: Recorder) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 1
        errors, count = recorder.latest_errors(), len(recorder.scenario.agents)
        distance, problem = recorder.verdict.current()
        out_of_reach = bool(recorder.layout.tools) and math.isinf(distance)
        unit = joint_units(recorder.scenario.agents.values()).position
        parts = [
            f"t = {recorder.t:5.1f}{self._total} s",
            _tool_errors(recorder),
            ("out of reach" if out_of_reach else f"{distance:.1e} {unit} off the motion")
            + f" ({problem})" * bool(problem),
            f"{recorder.agents_heard} of {count} heard" * (recorder.agents_heard < count),
            f"{errors['position_error']:.1e} apart" * (not out_of_reach),
            f"η {errors['state_error']:.1e}",
            f"S {errors['model_error']:.1e}",
        ]
        line = "  ".join(filter(None, parts))
        if sys.stdout.isatty():  # a line that wraps cannot be written over
            print(line[: shutil.get_terminal_size().columns - 1], end="\033[K\r", flush=True)
        else:
            print(line, flush=True)


def _tool_errors(recorder: Recorder) -> str:
    if not (errors := recorder.latest_tool_errors()):
        return ""
    metres, angle = np.fmax.reduce(list(errors.values()))
    return f"tool {metres:.1e} m" + f" {angle:.1e} rad" * math.isfinite(angle)
