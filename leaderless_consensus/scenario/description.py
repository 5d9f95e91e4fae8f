"""Find a robot's description: a URDF or Xacro file, or a topic."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from pathlib import Path

from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.extras import require
from leaderless_consensus.scenario.scenario import Block
from leaderless_consensus.scenario.text import read_text

#: Returns the text on a robot_description topic.
TopicReader = Callable[[str], str]


class Descriptions:
    """Reads each description once. Relative paths start at `folder`."""

    def __init__(self, folder: Path, read_topic: TopicReader | None, namespace: str = "") -> None:
        self._namespace = namespace
        self.folder, self._read_topic = folder, read_topic
        self._known: dict[str, str] = {}

    def text(self, name: str, model: Block) -> str:
        """Return the URDF of the agent `name`, and take its source out of the `model` block."""
        sources = [key for key in ("path", "topic", "urdf") if key in model]
        if len(sources) != 1:
            got = " and ".join(sources) or "neither"
            raise SettingError("model", f"a URDF model needs either path or topic, and has {got}")
        source, arguments = model.pop(sources[0]), model.pop("xacro_args", {})
        if sources == ["urdf"]:
            return source
        if sources == ["topic"] and not source.startswith("/"):
            source = f"{self._namespace}/{name}/{source}"
        key = repr((sources, source, arguments))
        if key not in self._known:
            from_file = sources == ["path"]
            self._known[key] = self._file(source, arguments) if from_file else self._topic(source)
        return self._known[key]

    def _topic(self, topic: str) -> str:
        if self._read_topic is None:
            raise SettingError("model.topic", "only the commands and launch files can read a topic")
        return self._read_topic(topic)

    def _file(self, source: str, arguments: Block) -> str:
        path = _in_package(source) or self.folder / Path(source).expanduser()
        try:
            text = read_text(path)
        except ScenarioError as error:
            raise SettingError("model.path", str(error)) from error
        if path.suffix != ".xacro" and "<xacro:" not in text:
            return text
        xacro = require("xacro", "arms", "A Xacro file")
        mappings = {
            k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in arguments.items()
        }
        try:
            return xacro.process_file(str(path), mappings=mappings).toxml()
        except Exception as error:  # xacro passes on whatever its expressions raise
            raise SettingError("model.path", f"xacro failed on {path}: {error}") from error


def _in_package(source: str) -> Path | None:
    if not source.startswith("package://"):
        return None
    package, _, rest = source.removeprefix("package://").partition("/")
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    prefixes += [f"{folder}/cmeel.prefix" for folder in sys.path]
    for prefix in filter(None, prefixes):
        if (share := Path(prefix) / "share" / package).is_dir():
            return share / rest
    hint = (
        "pip install '.[arms]' has it"
        if package == "example-robot-data"
        else "source its workspace"
    )
    raise SettingError("model.path", f"found no package '{package}'; {hint}")
