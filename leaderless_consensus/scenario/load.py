"""Load a scenario: find its file, read it, validate it, and fill in the defaults."""

import copy
import re
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from leaderless_consensus.control.settings import ObserverSettings
from leaderless_consensus.description.loader import DescriptionLoader, TopicReader
from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.scenario.build import batches, build_agent
from leaderless_consensus.scenario.edges_and_events import (
    check_edges,
    check_events,
    check_stop_together,
)
from leaderless_consensus.scenario.interface_keys import drop_defaults_of_other_interface
from leaderless_consensus.scenario.output_path import MAX_NUMBERS, count_numbers, place_at_start
from leaderless_consensus.scenario.resolve import resolve_agent
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.schema import validate
from leaderless_consensus.scenario.yaml_document import KeyPath, YamlDocument
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import nearest, read_text
from leaderless_consensus.utils.topics import AGENT_NAME, group_namespace

_DEFAULTS: Block = {
    "format": 1,
    "rate": 200,
    "exchange_rate": 50,
    "trace_rate": 50,
    "duration": 30,
    "seed": 0,
    "observer": asdict(ObserverSettings()),
    "edges": [],
    "stop_together": "auto",
}
#: For each key of an agent, the keys of `defaults` that it replaces.
_ALTERNATIVES = {
    "driver": ("plant",),
    "plant": ("driver",),
    "proposal": ("S0", "eta0"),
    "S0": ("proposal",),
}
#: The same within `output`, and within its `path`.
_OUTPUT_ALTERNATIVES = {"path": ("matrix",), "matrix": ("path",)}
_PATH_ALTERNATIVES = {"file": ("points", "times"), "points": ("file", "times")}
#: The keys for which null is a value. It removes any other.
_NULLABLE = ("controller_manager",)


def load_scenario(
    scenario: str | Path,
    overrides: Iterable[str] = (),
    *,
    read_topic: TopicReader | None = None,
    namespace: str = "",
) -> Scenario:
    """Read a scenario file, validate it, and fill in every default.

    The result holds each arm's URDF, so it needs no other file but meshes and Python modules.
    Loading does not test whether the group can agree, or whether its motion is safe: `check` does
    that. It runs the module of any class that the scenario names, so load only a file you trust.

    Args:
        scenario: The path of a YAML file, or the name of a shipped scenario such as "five_arms".
        overrides: Changes to the file, each as for `--set`: "defaults.control.K=60". The value
            is YAML, and null removes the key. They are applied in order, before validation.
        read_topic: A function that returns the URDF on a robot_description topic, given the
            topic's absolute name. Only a scenario with `model.topic` needs it.
        namespace: The group's ROS namespace, such as "lab". An agent's relative topics lie in
            `/NAMESPACE/AGENT`.

    Returns:
        The scenario, ready for `check` and `simulate`.

    Raises:
        ConsensusError: If a file cannot be read, or a key or a value is not valid. The message
            gives the file, the line and the key of the first mistake, or the override with it.
    """
    path, namespace = find_scenario(scenario), group_namespace(namespace)
    document = YamlDocument(read_text(path), str(path))
    if not isinstance(document.data, dict):
        raise document.error((), "expected a scenario: a mapping with 'format' and 'agents'")
    in_file = copy.copy(document.data.get("agents"))
    for assignment in overrides:
        document.override(assignment)
    if isinstance(blocks := document.data.get("agents"), dict):
        blocks.update({name: {} for name, block in blocks.items() if block is None})
    validate(document)
    written = dict(document.data)
    defaults, agents = written.pop("defaults", None) or {}, written.pop("agents")
    data = _merge(_DEFAULTS, {key: value for key, value in written.items() if value is not None})
    data["observer"] = {**_DEFAULTS["observer"], **data["observer"]}
    if data["trace_rate"] < 1 / max(data["duration"], 1):
        raise document.error(("trace_rate",), "is too low to give a row within the duration")
    descriptions = DescriptionLoader(path.parent, read_topic, namespace)
    data["agents"] = {name: _with_defaults(defaults, agents[name]) for name in agents}
    drop_defaults_of_other_interface(data["agents"], agents)
    placed = {name for name, block in data["agents"].items() if "q0" in block.get("plant", {})}
    phases = {n: block.get("proposal", {}).get("phase", 0) for n, block in data["agents"].items()}
    for name, block in data["agents"].items():
        _resolve_agent(document, name, block, descriptions, _misspelling_hint(name, in_file))
    check_edges(document, data)
    check_events(document, data)
    check_stop_together(document, data)
    _resolve_obstacles(document, data.get("obstacles", {}), path.parent)
    resolved = Scenario(path.stem, data, namespace, phases=phases)
    _start_paths(document, resolved, placed)
    _check_settings(document, resolved)
    return resolved


def _merge(base: Block, over: Block) -> Block:
    merged = {k: v for k, v in copy.deepcopy(base).items() if v is not None or k in _NULLABLE}
    for key, value in over.items():
        if value is None and key not in _NULLABLE:
            merged.pop(key, None)
        elif isinstance(value, dict):
            below = merged.get(key)
            merged[key] = _merge(below if isinstance(below, dict) else {}, value)
        else:
            merged[key] = copy.deepcopy(value)
    return merged


def _with_defaults(defaults: Block, own: Block) -> Block:
    """Merge an agent's block over the defaults, without those that it chose an alternative to."""
    kept, own_output = _undisplaced(defaults, own, _ALTERNATIVES), own.get("output") or {}
    if kept.get("output"):
        kept["output"] = output = _undisplaced(kept["output"], own_output, _OUTPUT_ALTERNATIVES)
        if output.get("path"):
            output["path"] = _undisplaced(
                output["path"], own_output.get("path") or {}, _PATH_ALTERNATIVES
            )
    merged = _merge(_merge({}, kept), own)
    control, own_control = merged.get("control", {}), own.get("control") or {}
    if ":" not in (own_control.get("adaptation") or ":") and "args" not in own_control:
        control.pop("args", None)  # they are for the law of the defaults
    return {**merged, "control": control}


def _undisplaced(defaults: Block, own: Block, alternatives: Block) -> Block:
    chosen = [key for key, value in own.items() if value is not None]
    displaced = {key for choice in chosen for key in alternatives.get(choice, ())}
    return {key: value for key, value in defaults.items() if key not in displaced}


def _misspelling_hint(name: str, in_file: Any) -> str:
    """Suggest the file's own agent, if an override added one with nearly the same name."""
    added = isinstance(in_file, dict) and name not in in_file
    meant = nearest(name, map(str, in_file)) if added else None
    return f". The file has no agent '{name}'; did you mean '{meant}'?" if meant else ""


def _resolve_agent(
    document: YamlDocument, name: str, block: Block, descriptions: DescriptionLoader, hint: str
) -> None:
    if not re.fullmatch(AGENT_NAME, name):
        raise document.error(
            ("agents", name),
            "ROS rejects this name: start with a letter, go on with up to 63 letters or digits "
            "and single underscores between them, and avoid the reserved 'consensus'",
        )
    try:
        resolve_agent(name, block, descriptions)
    except SettingError as error:
        path = _where_written(document, name, error.key)
        raise document.error(path, error.problem + hint) from error


def _where_written(document: YamlDocument, name: str, dotted: str) -> KeyPath:
    """Return where an agent's setting was written: in its own block, or in the defaults."""
    keys = tuple(dotted.split("."))
    for path in (("agents", name, *keys), ("defaults", *keys), keys):
        if document.has(path):
            return path
    return ("agents", name, *keys)


def _resolve_obstacles(document: YamlDocument, obstacles: Block, folder: Path) -> None:
    for name, block in obstacles.items():
        if ("box" in block) == ("mesh" in block):
            raise document.error(("obstacles", name), "needs either box or mesh")
        if "mesh" in block:
            block.setdefault("folder", str(folder.absolute()))
        elif "scale" in block:
            raise document.error(("obstacles", name, "scale"), "is for a mesh; a box is in metres")


def _start_paths(document: YamlDocument, scenario: Scenario, placed: set[str]) -> None:
    """Find where each path starts. The arms that are not `placed` by the file start there."""
    if (count := sum(map(count_numbers, scenario.agents.values()))) > MAX_NUMBERS:
        problem = f"the paths have {count} numbers together, and the limit is {MAX_NUMBERS}"
        raise document.error(("agents",), f"{problem}; keep every n-th point")
    for name in scenario.with_paths:
        try:
            place_at_start(scenario, name, with_plant=name not in placed)
        except SettingError as error:
            raise document.error(
                _where_written(document, name, error.key), error.problem
            ) from error


def _check_settings(document: YamlDocument, scenario: Scenario) -> None:
    """Build one agent of each batch, since the constructors validate the settings."""
    sizes = {name: len(block["eta0"]) for name, block in scenario.agents.items()}
    first = next(iter(sizes))
    for name, size in sizes.items():
        if size != sizes[first]:
            problem = f"has {size} entries and {first}'s has {sizes[first]}; all must share one η"
            raise document.error(_where_written(document, name, "eta0"), problem)
    for config, *_ in batches([scenario.agent_config(name) for name in scenario.agents]):
        try:
            build_agent(config)
        except SettingError as error:
            path = _where_written(document, config["name"], error.key)
            raise document.error(path, error.problem) from error


def config_folder() -> Path:
    """Return `config/` of the checkout, or its copy under the prefix that pip or colcon used."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "package.xml").is_file():
        return package.parent / "config"
    for prefix in package.parents:
        folder = prefix / "share" / package.name / "config"
        if folder.is_dir():
            return folder
    raise ScenarioError(f"found no share/{package.name}/config above {package}; install again")


def find_scenario(scenario: str | Path) -> Path:
    """Return the file that `scenario` names."""
    path = Path(scenario).expanduser()
    if path.exists() and not path.is_dir():
        return path
    shipped = {file.stem: file for file in sorted(config_folder().glob("*.yaml"))}
    if str(scenario) in shipped:
        return shipped[str(scenario)]
    problem = "is a folder, not a scenario file" if path.is_dir() else "no such file"
    raise ScenarioError(f"{scenario}: {problem}; the shipped scenarios are {', '.join(shipped)}")
