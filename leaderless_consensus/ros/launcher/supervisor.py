"""Start the processes of a plan and wait for their end. `run` uses this, and no `ros2 launch`."""

import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from leaderless_consensus.ros.launcher.exits import ends_the_run, failure_of
from leaderless_consensus.ros.launcher.plan import Process, environment
from leaderless_consensus.ros.launcher.run_lock import release_lock
from leaderless_consensus.ros.process import LAUNCHER, VIEWERS, StopRequest

#: Seconds that a process gets to stop before it is killed. The monitor draws in that time.
GRACE = 60


def command_line(process: Process, folder: Path) -> list[str]:
    """Return the command that runs one process, and write the parameter file that it names."""
    command = [sys.executable, "-m", "leaderless_consensus.ros.main", *process.arguments]
    command += [
        "--ros-args",
        "--params-file",
        str(process.write_parameters(folder)),
        "--enclave",
        process.enclave,
    ]
    moved = {} if process.packed else {"__ns": f"{process.root}/{process.namespace}"}
    for old, new in {**moved, **process.remappings}.items():
        command += ["-r", f"{old}:={new}"]
    return command


def ending_message(process: Process, folder: Path) -> str:
    """Return what to say when a process has ended, and the run goes on without it."""
    message = f"{process.name} has ended; the others go on"
    if process.role == "monitor":
        return f"{message}, with no recording, until Ctrl-C. Cause: {failure_of(folder)}"
    if process.role != "agent":
        return message
    settings = [f"{key}={value}" for key, value in environment(process).items() if key != LAUNCHER]
    command = shlex.join(["env", *settings, *command_line(process, folder)])
    how = "To start it again, run this in another terminal, and end it there with Ctrl-C"
    return f"{message}. {how}:\n  {command}"


def _start(process: Process, folder: Path) -> subprocess.Popen[bytes]:
    """Start one process, out of reach of the terminal's Ctrl-C."""
    command, env = command_line(process, folder), {**os.environ, **environment(process)}
    return subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, start_new_session=True)


def supervise(plan: Sequence[Process], folder: Path) -> None:
    """Run the plan until it is done, fails or is interrupted. No process outlives the call."""
    stop = StopRequest()
    running: list[tuple[Process, subprocess.Popen[bytes]]] = []
    try:
        for process in plan:
            running.append((process, _start(process, folder)))
        while not stop and any(process.role not in VIEWERS for process, _ in running):
            time.sleep(0.05)
            for process, child in [pair for pair in running if pair[1].poll() is not None]:
                running.remove((process, child))
                if ends_the_run(folder, process, child.returncode):
                    return
                print(ending_message(process, folder), file=sys.stderr)
    finally:
        _end([child for _, child in running])
        release_lock(folder)


def _end(children: Sequence[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
        child.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + GRACE
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
