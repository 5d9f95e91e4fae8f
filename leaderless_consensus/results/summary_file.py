"""Write summary.json, in space that is set aside when the run starts."""

import json
import math
from pathlib import Path
from typing import Any

from leaderless_consensus.errors import RunError, writing
from leaderless_consensus.results.folder import SUMMARY
from leaderless_consensus.utils.block import Block

#: The space to set aside, for the group and for each agent. A Panda's entry takes about 4 kB.
_BYTES_EACH = 8192


class SummaryFile:
    """Keeps room for the summary, so that a run that fills the disk still gets its verdict."""

    def __init__(self, folder: Path, agents: int) -> None:
        self._path, self._spare = folder / SUMMARY, folder / f".{SUMMARY}"
        with writing(self._path, RunError):
            self._spare.write_bytes(b" " * _BYTES_EACH * (agents + 1))

    def write(self, summary: Block) -> None:
        """Write the summary over the spare file, and then give that its name."""
        with writing(self._path, RunError):
            with self._spare.open("r+", encoding="utf-8") as file:
                file.write(json.dumps(_json_safe(summary), indent=1) + "\n")
                file.truncate()
            self._spare.replace(self._path)


def _json_safe(value: Any) -> Any:
    """Replace what JSON cannot hold, NaN and infinity, by null."""
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_json_safe(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
