"""Find, import and construct the classes that a scenario names as "module:Class".

This is the only place where a scenario's Python code is loaded. Nothing that reads results uses it.
"""

import copy
import inspect
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from leaderless_consensus.control.laws.control_law import ControlLaw
from leaderless_consensus.errors import SettingError
from leaderless_consensus.models.model import Model
from leaderless_consensus.scenario.local_modules import has_module, import_local, package_name
from leaderless_consensus.utils.arrays import bounds, per_joint, shaped
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import listing
from leaderless_consensus.utils.user_code import describe_exception

#: A folder with these files holds results. People share those as data, so no module in one is run.
_RESULTS = ("scenario.yaml", "trace.csv")
#: The keys of `Model.limits`, with the value that is no limit.
_NO_LIMIT = {
    "lower": -np.inf,
    **dict.fromkeys(("upper", "velocity", "torque", "torque_rate", "tracking_error"), np.inf),
}


def has_own_model(agent: Block) -> bool:
    """Tell whether an agent's block names a user's class as its model."""
    return agent["model"]["type"] == "python"


def resolve_folder(block: Block, key: str, beside: Path) -> None:
    """Set a block's `folder` to where the module of the class at the dotted `key` is.

    The module is looked for beside the scenario, and then in the `folder` that the block gives. If
    it is in neither, it must be installed, and the block is left with no `folder`.
    """
    name, _ = _split(block, key)
    places = [beside.resolve()]
    if "folder" in block:
        places.append((beside / Path(block["folder"]).expanduser()).resolve())
    holders = [place for place in places if has_module(place, name)]
    trusted = [place for place in holders if not all((place / f).exists() for f in _RESULTS)]
    if trusted:
        block["folder"] = str(trusted[0])
    elif holders:
        raise SettingError(
            key,
            f"the module {name} is in {holders[0]}, which is a results folder. If you trust "
            "them, copy the scenario and the module out of it",
        )
    else:
        block.pop("folder", None)
        _import_module(name, None, key, places)


def build_own_model(block: Block) -> Model:
    """Return the model of a `model` block of the type python."""
    kind, key = _import_class(block, "model.class", Model), "model.class"
    arguments = _arguments(kind, block, "model.args")
    try:
        model = kind(**arguments)
    except Exception as error:
        raise SettingError(key, describe_exception(error)) from error
    if not hasattr(model, "coulomb_columns"):
        raise SettingError(key, f"{kind.__name__} must call super().__init__(joints, estimate)")
    try:
        _normalise(model)
    except SettingError as error:
        raise SettingError(key, f"{kind.__name__}.{error}") from error
    if block.get("joints", list(model.joints)) != list(model.joints):
        raise SettingError("model.joints", f"are set by {kind.__name__}: {listing(model.joints)}")
    if "estimate" in block:
        model.estimate = shaped("model.estimate", block["estimate"], model.estimate.shape)
        model.estimate.flags.writeable = False
    if "revolute" in block:
        model.revolute = shaped("model.revolute", block["revolute"], model.revolute.shape) != 0
    return model


def own_law_settings(control: Block) -> Block:
    """Return the fields of `Control` that hold the class of a `control` block and its arguments."""
    kind = _import_class(control, "control.adaptation", ControlLaw)
    return {"adaptation": kind, "args": _arguments(kind, control, "control.args", "model")}


def _split(block: Block, key: str) -> tuple[str, str]:
    text = block[key.partition(".")[2]]
    module, _, name = text.partition(":")
    if module.endswith(".py") or not all(map(str.isidentifier, [*module.split("."), name])):
        problem = 'expected "module:Class", as "vessel:Vessel" for a class in vessel.py'
        raise SettingError(key, f'{problem}; got "{text}"')
    return module, name


def _import_module(name: str, folder: Path | None, key: str, searched: list[Path]) -> ModuleType:
    prefix = f"{package_name(folder)}." if folder else ""
    try:
        return import_local(folder, name) if folder else import_module(name)
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name
        if missing and f"{prefix}{name}.".startswith(f"{missing}."):
            places = [f"in {place}" for place in searched]
            places += [] if folder else ["among the installed packages"]
            raise SettingError(key, f"found no module {name} {' or '.join(places)}") from error
        raise SettingError(key, describe_exception(error).replace(prefix, "")) from error


def _import_class(block: Block, key: str, base: type) -> Any:
    module_name, name = _split(block, key)
    folder = Path(block["folder"]) if "folder" in block else None
    module = _import_module(module_name, folder, key, [folder] if folder else [])

    def is_subclass(value: object) -> bool:
        return isinstance(value, type) and issubclass(value, base) and value is not base

    where = getattr(module, "__file__", None) or module_name
    if not is_subclass(kind := getattr(module, name, None)):
        others = [each for each, value in vars(module).items() if is_subclass(value)]
        hint = f"; it has {listing(others)}" if others else ""
        raise SettingError(key, f"{where} has no subclass of {base.__name__} named {name}{hint}")
    if missing := sorted(getattr(kind, "__abstractmethods__", ())):
        raise SettingError(key, f"{name} in {where} needs the method {listing(missing)}")
    return kind


def _arguments(kind: type, block: Block, key: str, *positional: object) -> Block:
    """Return a copy of a block's `args`, after checking that the constructor takes them."""
    arguments, signature = copy.deepcopy(block.get("args", {})), inspect.signature(kind)
    try:
        signature.bind(*positional, **arguments)
    except TypeError as error:
        takes = listing(list(signature.parameters)[len(positional) :]) or "none"
        raise SettingError(key, f"{error}. The arguments of {kind.__name__}: {takes}") from error
    return arguments


def _normalise(model: Model) -> None:
    """Check the attributes that a constructor may set, and turn them into arrays."""
    names, n = model.joints, len(model.joints)
    if not (n and all(isinstance(name, str) and name for name in names) and len(set(names)) == n):
        raise SettingError("joints", f"expected a list of different names, got {list(names)}")
    if np.ndim(model.estimate) != 1 or not np.size(model.estimate):
        raise SettingError("estimate", "expected a list, with a number for each parameter")
    model.estimate = shaped("estimate", model.estimate, np.shape(model.estimate))
    model.estimate.flags.writeable = False
    model.revolute = per_joint("revolute", model.revolute, n) != 0
    model.armature = per_joint("armature", model.armature, n)
    if not (isinstance(model.limits, dict) and set(model.limits) <= set(_NO_LIMIT)):
        raise SettingError("limits", f"expected a dict with keys among {', '.join(_NO_LIMIT)}")
    model.limits = {k: bounds(f"limits.{k}", v, n, _NO_LIMIT[k]) for k, v in model.limits.items()}
