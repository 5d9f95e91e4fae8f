"""Decide what it means for a run when one of its processes ends.

The first failure is noted in a file, since the process that knows the cause may be the one that
dies, and the monitor needs the cause for the summary.
"""

from __future__ import annotations

import contextlib
import json
import signal
from pathlib import Path

from leaderless_consensus.results.folder import SUMMARY, TRACE
from leaderless_consensus.ros.main import VIEWERS
from leaderless_consensus.ros.plan import Process

_NOTE, _FINISHED = "nodes/failure.txt", "nodes/finished"


def note_failure(folder: Path, status: str, reason: str) -> None:
    """Keep why the run failed, unless an earlier cause is known."""
    with contextlib.suppress(OSError), (folder / _NOTE).open("x", encoding="utf-8") as file:
        file.write(f"{status}\n{reason}")


def note_finished(folder: Path) -> None:
    """Keep that the trace has reached the duration."""
    (folder / _FINISHED).parent.mkdir(exist_ok=True)
    (folder / _FINISHED).touch()


def noted_failure(folder: Path) -> tuple[str, str] | None:
    """Return the status and the reason of the first failure."""
    with contextlib.suppress(FileNotFoundError):
        status, _, reason = (folder / _NOTE).read_text(encoding="utf-8").partition("\n")
        return status, reason
    return None


def failure_of(folder: Path) -> str:
    """Return why a run that is over has failed; empty if it has not."""
    if noted := noted_failure(folder):
        return noted[1]
    with contextlib.suppress(OSError, ValueError):
        return json.loads((folder / SUMMARY).read_text(encoding="utf-8"))["reason"]
    return "the monitor wrote no summary" if (folder / TRACE).exists() else ""


def ends_the_run(folder: Path, process: Process, code: int) -> bool:
    """Note a process that ended by itself, and tell whether the others should now stop."""
    if process.role in VIEWERS:
        return False
    if process.role == "monitor" and (folder / _FINISHED).exists():
        return True
    how = f"was killed: {signal.strsignal(-code)}" if code < 0 else f"exited with code {code}"
    note_failure(folder, "failed", f"{process.name} {how}")
    return process.essential
