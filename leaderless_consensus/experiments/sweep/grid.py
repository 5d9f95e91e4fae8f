"""The keys that a sweep varies, their values, and every combination of those."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from leaderless_consensus.errors import ConsensusError, ScenarioError
from leaderless_consensus.scenario.yaml_document import YamlDocument

#: Runs that differ only in this key are repeats of one setting.
SEED = "seed"
#: The most runs that a sweep may have.
MAX_RUNS = 10_000

#: The values of each varied key, as plain data.
Grid = dict[str, list[Any]]


def parse_grid(assignments: Iterable[str]) -> Grid:
    """Read texts such as "seed=0,1,2". Each value is read as `--set` reads it."""
    grid: Grid = {}
    for assignment in assignments:
        key, equals, text = map(str.strip, assignment.partition("="))
        if not (key and equals):
            raise ConsensusError(f"--vary {assignment}: expected dotted.key=VALUE,VALUE,...")
        if key in grid:
            raise ConsensusError(f"{key} is varied twice; give all its values in one list")
        grid[key] = _parse_values(text, f"--vary {assignment}") if text else []
    return grid


def _parse_values(text: str, source: str) -> list[Any]:
    """Split at each comma that follows a whole value, and so not within brackets or quotes."""
    values, pieces, start = [], text.split(","), 0
    for end in range(1, len(pieces) + 1):
        if not (value := ",".join(pieces[start:end]).strip()):
            raise ConsensusError(f"{source}: a value is empty; write null to remove the key")
        try:
            values.append(YamlDocument(value, source).data)
            start = end
        except ScenarioError:
            if end == len(pieces) or value[0] not in "[{'\"":
                raise
    return values


def checked_grid(vary: Mapping[str, Iterable[Any]], overrides: Sequence[str]) -> Grid:
    """Return the values as plain data. Raise if there are none, or if two keys contradict."""
    grid = {key: _plain_values(key, values) for key, values in vary.items()}
    if not grid:
        raise ConsensusError("a sweep needs a key to vary")
    earlier = {override.partition("=")[0].strip(): "set for every run" for override in overrides}
    for key in grid:
        for other, how in earlier.items():
            if f"{other}.".startswith(f"{key}."):
                raise ConsensusError(f"{other} is {how}, and varying {key} would replace it")
        earlier[key] = "varied"
    if (count := math.prod(map(len, grid.values()))) > MAX_RUNS:
        raise ConsensusError(f"the sweep has {count} runs, and the limit is {MAX_RUNS}")
    return grid


def _plain_values(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise ConsensusError(f"{key}: expected a list of values, got {values!r}")
    try:
        plain = json.loads(json.dumps(list(values), default=_plain_value, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise ConsensusError(f"{key}: a scenario cannot hold these values: {error}") from error
    if not plain:
        raise ConsensusError(f"{key} has no values to vary")
    for index, value in enumerate(plain[:MAX_RUNS]):
        if plain.index(value) < index:
            raise ConsensusError(f"{key} has the value {value_text(value)} twice")
    return plain


def _plain_value(value: Any) -> Any:
    """Convert what JSON lacks: NumPy's numbers and arrays, and paths."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"{value!r} is not plain data")


def combinations(grid: Grid) -> list[dict[str, Any]]:
    """Return each run's values by key. The last key changes fastest."""
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def as_overrides(values: Mapping[str, Any]) -> list[str]:
    """Return the overrides that give a scenario these values. JSON is valid YAML."""
    return [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in values.items()]


def value_text(value: Any) -> str:
    """Return a value as a table or a label shows it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
