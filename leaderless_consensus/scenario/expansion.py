"""Expand a Xacro file in a process of its own, since only that can be stopped at a limit."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
from pathlib import Path

from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.extras import require
from leaderless_consensus.scenario.scenario import Block

#: Of processor time, so that a busy machine refuses nothing more.
MAX_SECONDS = 5
_MAX_WAIT = 60
#: The child takes our import path, and so no module from the current folder.
_CHILD = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from leaderless_consensus.scenario.expander import main; main()"
)


def expand(path: Path, arguments: Block) -> str:
    """Return the URDF that the `xacro` command would print."""
    require("xacro", "arms", "A Xacro file")
    mappings = {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in arguments.items()}
    try:
        child = subprocess.run(
            [sys.executable, "-c", _CHILD, *map(str, sys.path)],
            input=json.dumps([str(path.absolute()), mappings, MAX_SECONDS]).encode(),
            stdout=subprocess.PIPE,
            timeout=_MAX_WAIT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise ScenarioError(f"{path}: Xacro did not end within {_MAX_WAIT} s") from None
    if child.returncode == -signal.SIGPROF:
        raise ScenarioError(
            f"{path}: Xacro took more than the limit of {MAX_SECONDS} s. Look for an expression "
            "that never ends, or run xacro yourself and give the URDF that it prints"
        )
    if child.returncode or not child.stdout:
        raise ScenarioError(f"{path}: Xacro ended with no result (exit code {child.returncode})")
    answer = json.loads(child.stdout)
    for name in answer.get("unused", ()):
        print(f"warning: {path} does not use the Xacro argument '{name}'", file=sys.stderr)
    if "error" in answer:
        raise ScenarioError(answer["error"])
    return answer["urdf"]
