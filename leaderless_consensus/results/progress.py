"""A line that shows how far a run has come."""

from __future__ import annotations

import math
import sys
import time

from leaderless_consensus.results.recorder import Recorder


class Progress:
    """Prints the time and the errors once a second: in place on a terminal, else line by line."""

    def __init__(self, duration: float) -> None:
        self._total = f" of {duration:g}" if math.isfinite(duration) else ""
        self._due = time.monotonic() + 1
        self._end = "\033[K\r" if sys.stdout.isatty() else "\n"

    def __call__(self, recorder: Recorder) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + 1
            errors, everyone = recorder.latest_errors(), len(recorder.scenario.agents)
            heard = f"   {recorder.heard} of {everyone} heard" * (recorder.heard < everyone)
            print(
                f"t = {recorder.t:5.1f}{self._total} s   arms {errors['position_error']:.1e} rad "
                f"apart   η {errors['state_error']:.1e}   S {errors['model_error']:.1e}{heard}",
                end=self._end,
                flush=True,
            )
