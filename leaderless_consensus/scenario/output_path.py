"""Complete an agent's `output.path`: read its file, check its units, and find its start."""

from pathlib import Path
from typing import Any

import numpy as np

from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.models.model import Model
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.build import build_output, position_limits
from leaderless_consensus.scenario.path_file import read_path_file
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: The most numbers in all paths together, so that the saved scenario can be read again.
MAX_NUMBERS = 200_000
#: A joint with no limits is taken to be in degrees beyond this.
_MAX_ANGLE = 15.0
#: A tool this many metres from its base is taken to be in another unit, unless a joint slides.
_MAX_REACH = 10.0


def resolve_path(block: Block, model: Model, folder: Path) -> None:
    """Put the points of any file into the block, and refuse those in the wrong unit."""
    output = block["output"]
    path, has_tool = output["path"], "tool" in output
    if "file" in path:
        if "points" in path or "times" in path:
            raise SettingError(
                "output.path.file", "stands in place of points; give one or the other"
            )
        file, columns = (
            folder / Path(path["file"]).expanduser(),
            "xyz" if has_tool else model.joints,
        )
        try:
            path.update(read_path_file(file, list(columns)))
        except ScenarioError as error:
            raise SettingError("output.path.file", str(error)) from error
        del path["file"]
    points = path.get("points", [])
    _require_numbers(points, path.get("times", []))
    if len(points) > 2 and points[-1] == points[0] and "times" not in path:
        points.pop()
    if np.abs(path.get("rpy", 0)).max() > 2 * np.pi:
        raise SettingError("output.path.rpy", "looks like degrees; give radians")
    if {len(point) for point in points} == {3 if has_tool else len(model.joints)}:
        (_check_tool_units if has_tool else _check_joint_units)(np.array(points), block, model)


def place_at_start(scenario: Scenario, name: str, *, with_plant: bool) -> None:
    """Make the path's start an agent's rest pose, and `with_plant` also where its arm starts."""
    block = scenario.agents[name]
    output = build_output(scenario, name)
    block["output"]["offset"] = output.offset.tolist()
    if with_plant and "plant" in block:
        block["plant"]["q0"] = output.offset.tolist()


def count_numbers(block: Block) -> int:
    """Return how many numbers an agent's path has."""
    path = block.get("output", {}).get("path", {})
    return sum(map(len, path.get("points", ()))) + len(path.get("times", ()))


def _require_numbers(points: list[Any], times: list[Any]) -> None:
    """The schema leaves this out, since its validator takes seconds for a long path."""
    for number, point in enumerate(points, start=1):
        if not (isinstance(point, list) and all(type(x) in (int, float) for x in point)):
            raise SettingError("output.path.points", f"point {number} is not a list of numbers")
    if not all(type(time) in (int, float) for time in times):
        raise SettingError("output.path.times", "expected a list of numbers")


def _check_tool_units(points: Array, block: Block, model: Model) -> None:
    if isinstance(model, Urdf):
        travel = np.abs(position_limits(block))[:, ~model.revolute].max(0).sum()
        farthest = np.linalg.norm(points - model.base_pose[:3, 3], axis=1).max()
        if farthest > _MAX_REACH + travel:
            unit = "millimetres" if farthest > 10 * _MAX_REACH else "centimetres or inches"
            problem = f"a point is {farthest:.4g} m from the arm's base. That looks like {unit}"
            raise SettingError("output.path", f"{problem}; give metres")


def _check_joint_units(points: Array, block: Block, model: Model) -> None:
    sizes, limits = np.abs(points).max(0), np.abs(position_limits(block)).max(0)
    angles = np.where(np.isfinite(limits), np.maximum(limits, 2 * np.pi), _MAX_ANGLE)
    for j in np.flatnonzero(sizes > np.where(model.revolute, angles, 20 * limits))[:1]:
        unit, right = ("degrees", "radians") if model.revolute[j] else ("millimetres", "metres")
        problem = f"{model.joints[j]} reaches {sizes[j]:.4g}. That looks like {unit}; give {right}"
        raise SettingError("output.path", problem)
