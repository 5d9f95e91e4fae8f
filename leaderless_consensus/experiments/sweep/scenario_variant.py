"""Load the scenario of one run. That can take seconds, so the workers do it."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from leaderless_consensus.errors import ConsensusError, ScenarioError, UnknownKeyError
from leaderless_consensus.experiments.sweep.grid import as_overrides
from leaderless_consensus.scenario.load import load_scenario
from leaderless_consensus.scenario.local_modules import import_local
from leaderless_consensus.scenario.scenario import Scenario


class Variant(NamedTuple):
    """A run's scenario and a checksum of it, or else why it does not load."""

    scenario: Scenario | None
    checksum: str = ""
    problem: str = ""


def load_variant(source: str, overrides: Sequence[str], values: Mapping[str, Any]) -> Variant:
    """Load a scenario with one run's values. Only a misspelt key and a real arm raise an error."""
    varied = as_overrides(values)
    try:
        scenario = load_scenario(source, [*overrides, *varied], read_topic=_refuse_topic)
    except ConsensusError as error:
        problem = str(error)
        for override in varied:
            problem = problem.replace(f"--set {override}:", f"--vary {override}:")
        if isinstance(error, UnknownKeyError):
            raise UnknownKeyError(problem) from None
        return Variant(None, problem=problem)
    if real := scenario.on_drivers:
        raise ScenarioError(f"{real[0]} has a driver, and a sweep only simulates; give it a plant")
    contents = [json.dumps(scenario.data).encode(), *_own_modules(scenario)]
    return Variant(scenario, hashlib.sha256(b"\0".join(contents)).hexdigest())


def _refuse_topic(topic: str) -> str:
    raise ScenarioError(
        f"a sweep only simulates, and does not read {topic}; give the arm model.path and a plant"
    )


def _own_modules(scenario: Scenario) -> Iterator[bytes]:
    """Yield the source of each of the user's modules that the scenario names, unless installed."""
    for agent in scenario.agents.values():
        for block, key in ((agent["model"], "class"), (agent["control"], "adaptation")):
            if ":" in block.get(key, "") and "folder" in block:
                module = import_local(Path(block["folder"]), block[key].partition(":")[0])
                yield Path(str(module.__file__)).read_bytes()
