"""Status files in the results folder, through which a run's processes learn how it ended.

The first failure is written to a file, since the process that knows the cause may be the one that
dies, and the monitor needs the cause for the summary.
"""

import contextlib
from pathlib import Path

from leaderless_consensus.errors import RunError, writing

_FAILURE, _FINISHED = "nodes/failure.txt", "nodes/finished"


def note_failure(folder: Path, status: str, reason: str) -> None:
    """Record why the run failed, unless an earlier cause is known."""
    with contextlib.suppress(OSError), (folder / _FAILURE).open("xb") as file:
        file.write(f"{status}\n{reason}".encode(errors="surrogateescape"))


def note_finished(folder: Path) -> None:
    """Record that the trace has reached the duration."""
    with writing(folder / _FINISHED, RunError):
        (folder / _FINISHED).parent.mkdir(exist_ok=True)
        (folder / _FINISHED).touch()


def noted_failure(folder: Path) -> tuple[str, str] | None:
    """Return the status and the reason of the first failure."""
    with contextlib.suppress(FileNotFoundError):
        text = (folder / _FAILURE).read_bytes().decode(errors="surrogateescape")
        status, _, reason = text.partition("\n")
        return (status, reason) if reason else None  # a full disk leaves the file empty
    return None


def noted_finished(folder: Path) -> bool:
    """Tell whether the trace has reached the duration."""
    return (folder / _FINISHED).exists()
