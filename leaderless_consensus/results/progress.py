"""A line that shows how far a run has come."""

from __future__ import annotations

import math
import shutil
import sys
import time

import numpy as np

from leaderless_consensus.results.recorder import Recorder


class Progress:
    """Prints the time and the errors once a second: in place on a terminal, else line by line."""

    def __init__(self, duration: float) -> None:
        self._total = f" of {duration:g}" if math.isfinite(duration) else ""
        self._due = time.monotonic() + 1

    def __call__(self, recorder: Recorder) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 1
        errors, everyone = recorder.latest_errors(), len(recorder.scenario.agents)
        distance, trouble = recorder.judge.now()
        beyond = bool(recorder.layout.tools) and math.isinf(distance)
        parts = [
            f"t = {recorder.t:5.1f}{self._total} s",
            _tools(recorder),
            ("out of reach" if beyond else f"{distance:.1e} rad off the motion")
            + f" ({trouble})" * bool(trouble),
            f"{recorder.heard} of {everyone} heard" * (recorder.heard < everyone),
            f"{errors['position_error']:.1e} apart" * (not beyond),
            f"η {errors['state_error']:.1e}",
            f"S {errors['model_error']:.1e}",
        ]
        line = "  ".join(filter(None, parts))
        if sys.stdout.isatty():  # a line that wraps cannot be written over
            print(line[: shutil.get_terminal_size().columns - 1], end="\033[K\r", flush=True)
        else:
            print(line, flush=True)


def _tools(recorder: Recorder) -> str:
    if not (errors := recorder.latest_tool_errors()):
        return ""
    metres, turn = np.fmax.reduce(list(errors.values()))
    return f"tool {metres:.1e} m" + f" {turn:.1e} rad" * math.isfinite(turn)
