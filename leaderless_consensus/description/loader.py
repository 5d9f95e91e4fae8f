"""Get a robot's description as plain URDF: from a URDF or Xacro file, or from a topic."""

from collections.abc import Callable
from pathlib import Path

from leaderless_consensus.description.packages import locate
from leaderless_consensus.description.xacro import expand, is_xacro
from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import MAX_BYTES, read_text

#: Returns the text on a robot_description topic.
TopicReader = Callable[[str], str]
#: A folder with these files holds results. People share those as data, so no Xacro in one is run.
_RESULTS = ("scenario.yaml", "trace.csv")


class DescriptionLoader:
    """Reads each description once. Relative paths start at `folder`."""

    def __init__(self, folder: Path, read_topic: TopicReader | None, namespace: str = "") -> None:
        self._namespace = namespace
        self.folder, self._read_topic = folder, read_topic
        self._cache: dict[str, tuple[str, Path | None]] = {}

    def text(self, name: str, model: Block) -> str:
        """Return the URDF of the agent `name`.

        The keys that gave its source are removed from `model`. If it came from a file and has
        meshes, `model["folder"]` is set to that file's folder.
        """
        sources = [key for key in ("path", "topic", "urdf") if key in model]
        if len(sources) != 1:
            got = " and ".join(sources) or "neither"
            raise SettingError("model", f"a URDF model needs either path or topic, and has {got}")
        kind = sources[0]
        source, arguments = model.pop(kind), model.pop("xacro_args", {})
        if kind == "topic" and not source.startswith("/"):
            source = f"{self._namespace}/{name}/{source}"
        key = repr((kind, source, arguments))
        if key not in self._cache:
            given = self._topic(source) if kind == "topic" else source
            try:
                file = locate(source, self.folder) if kind == "path" else None
                text = self._file(file, arguments) if file else _require_plain_urdf(given)
                self._cache[key] = text, file
            except ScenarioError as error:
                raise SettingError(f"model.{kind}", str(error)) from error
        text, file = self._cache[key]
        if file and "<mesh" in text:
            model["folder"] = str(file.parent.absolute())
        return text

    def srdf(self, source: str) -> str:
        """Return the text of an SRDF file. Xacro in it is expanded with no arguments."""
        try:
            return self._file(locate(source, self.folder), {})
        except ScenarioError as error:
            raise SettingError("model.srdf", str(error)) from error

    def _topic(self, topic: str) -> str:
        if self._read_topic is None:
            raise SettingError("model.topic", "only the commands and launch files can read a topic")
        return self._read_topic(topic)

    def _file(self, path: Path, arguments: Block) -> str:
        if not is_xacro(text := read_text(path), xacro_suffix=path.suffix.lower() == ".xacro"):
            return text
        for folder in (self.folder, path.parent):
            if all((folder / name).exists() for name in _RESULTS):
                raise ScenarioError(
                    f"{path} is Xacro, which can run code, and {folder} is a results folder. "
                    "If you trust them, copy the scenario and the description out of it"
                )
        return expand(path, arguments)


def find_mesh(model: Block, uri: str) -> Path:
    """Return the file of a mesh that a resolved or a saved `model` block, or an obstacle, names.

    Raises:
        ScenarioError: With where it looked, if the file is not on this machine.
    """
    path = locate(uri, Path(model.get("folder", "")))
    try:
        path.stat()
    except OSError as error:
        raise ScenarioError(f"the mesh {uri} is not at {path}: {error.strerror}") from error
    if not path.is_file():
        raise ScenarioError(f"the mesh {uri} is not a file")
    return path


def _require_plain_urdf(text: str) -> str:
    if len(text) > MAX_BYTES:
        raise ScenarioError(f"the text is larger than the limit of {MAX_BYTES >> 20} MiB")
    if is_xacro(text):
        raise ScenarioError(
            "the text is Xacro, which can run code and is expanded only from a file. "
            "Give what the xacro command prints, or name the file in model.path"
        )
    return text
