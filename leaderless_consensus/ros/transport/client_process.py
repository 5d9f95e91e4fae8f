"""Talk to the ROS graph from a child process, so that leaving the graph cannot hang the caller.

The child answers before it leaves. `limit_leaving` says why that can hang.
"""

from __future__ import annotations

import contextlib
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import TYPE_CHECKING, TypeVar

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.ros.process import limit_leaving

if TYPE_CHECKING:
    from leaderless_consensus.ros.transport.client import Client

_Answer = TypeVar("_Answer")


def call_with_client(job: Callable[[Client], _Answer], namespace: str = "") -> _Answer:
    """Return what `job` returns, given a `Client` for this namespace. It travels as a pickle."""
    ours, theirs = Pipe()
    command = [sys.executable, "-m", __name__, str(theirs.fileno())]
    with ours, subprocess.Popen(command, pass_fds=[theirs.fileno()]):
        theirs.close()
        try:
            ours.send((job, namespace))
            answer: _Answer | Exception = ours.recv()
        except (EOFError, ConnectionError):
            raise RunError("the process that talks to ROS ended without an answer") from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _serve(caller: Connection) -> None:
    from leaderless_consensus.ros.transport.client import connect

    job, namespace = caller.recv()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_end_with, args=[caller], daemon=True).start()
    with connect(namespace) as client:
        try:
            caller.send(job(client))
        except (ConsensusError, BrokenPipeError) as error:
            caller.send(error)
        finally:
            limit_leaving()


def _end_with(caller: Connection) -> None:
    """Interrupt the job once the caller is gone, so that a cancelled `resume` moves nothing."""
    caller.poll(None)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, EOFError, ConnectionError):
        _serve(Connection(int(sys.argv[1])))
