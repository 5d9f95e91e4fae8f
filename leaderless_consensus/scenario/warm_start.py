"""Start an agent from the estimates of an earlier run."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.description.transforms import base_pose, gravity_at
from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

_KEY = "control.warm_start"
#: The elements of a URDF that count towards `model_id`.
_KEPT = {"link": ("inertial",), "joint": ("parent", "child", "origin", "axis", "limit", "dynamics")}


def model_id(model: Block) -> str:
    """Return a hash of all that gives a resolved model's parameters their meaning."""
    meaning = [model["type"], model["joints"]]
    if model["type"] == "python":
        meaning += [model["class"], json.dumps(model.get("args", {}), sort_keys=True)]
    else:
        gravity = gravity_at(base_pose(model.get("base")), model["gravity"])
        meaning.append(_rounded(gravity) if gravity[:2].any() else 0.0 - gravity[2])
        meaning += _fingerprint(model["urdf"], model["joints"]) if "urdf" in model else [None]
    return hashlib.sha256(json.dumps(meaning).encode()).hexdigest()[:16]


def resolve_warm_start(given: str | Block, name: str, model: Block, folder: Path) -> Block:
    """Return the saved estimates themselves, if they belong to this model."""
    saved = given if isinstance(given, dict) else _read(folder / Path(given).expanduser(), name)
    if saved.get("model") != model_id(model):
        raise SettingError(_KEY, f"the estimates of {name} were learned on another model")
    return {key: saved.get(key) for key in ("model", "parameters", "frequencies")}


def _fingerprint(urdf: str, joints: Sequence[str]) -> list[Any]:
    """Return a URDF's dynamics as plain data. A change of form would void all saved estimates."""
    try:
        robot = ReducedRobot(urdf, joints)
    except SettingError:  # an earlier release accepted more URDFs, and its bags have this form
        return [urdf]
    root = ElementTree.fromstring(robot.tree.text)
    root[:] = [element for element in root if element.tag in _KEPT]
    for element in root:
        element[:] = [child for child in element if child.tag in _KEPT[element.tag]]
        if element.tag == "joint" and element.get("name") not in robot.joints:
            element.set("type", "fixed")
    for element in root.iter():
        element.text = element.tail = None
    mimics = {name: one for name, one in robot.coupling.items() if name not in robot.joints}
    return [
        ElementTree.tostring(root, encoding="unicode"),
        *filter(None, (mimics, robot.locked_off_zero())),
    ]


def _rounded(vector: Array) -> list[float]:
    """Round, since the last digit of a sine differs from one machine to the next."""
    return (vector.round(6) + 0.0).tolist()


def _read(path: Path, name: str) -> Block:
    path = path / "summary.json" if path.is_dir() else path
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        status, saved = summary["status"], dict(summary["agents"][name])
    except OSError as error:
        raise SettingError(_KEY, f"{path}: {error.strerror}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise SettingError(_KEY, f"{path} is not a summary with estimates of {name}") from error
    if status not in ("done", "interrupted"):
        raise SettingError(_KEY, f"that run ended as '{status}', so its estimates may be wrong")
    if "servo" in saved:
        raise SettingError(_KEY, f"{name} took positions in that run, and learned no dynamics")
    return saved
