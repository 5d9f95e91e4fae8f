"""Complete one agent's block, so that it can be read without knowing any default or file."""

import math
from pathlib import Path
from typing import Any, cast

import numpy as np

from leaderless_consensus.control.laws.tracking_controller import LAWS
from leaderless_consensus.control.settings import Control, InternalModel
from leaderless_consensus.description.loader import DescriptionLoader
from leaderless_consensus.description.srdf import disabled_pairs
from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.hardware.presets import DRIVER_LIMITS, with_defaults
from leaderless_consensus.models import two_link
from leaderless_consensus.models.model import Model
from leaderless_consensus.models.strict_model import StrictModel
from leaderless_consensus.models.two_link import TwoLink
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.scenario.interface_keys import resolve_servo
from leaderless_consensus.scenario.joints import limits_as_list, require_joint_count, wrap_start
from leaderless_consensus.scenario.output_path import resolve_path
from leaderless_consensus.scenario.schema import suggest
from leaderless_consensus.scenario.urdf_warnings import require_limits
from leaderless_consensus.scenario.user_classes import has_own_model, resolve_folder
from leaderless_consensus.scenario.warm_start import resolve_warm_start
from leaderless_consensus.utils.arrays import bounds, per_joint, shaped
from leaderless_consensus.utils.block import (
    Block,
    has_own_law,
    has_path,
    takes_direct_torque,
    takes_positions,
)

#: The keys that some types of model take, and others do not.
_KEYS_OF_TYPE = {
    "two_link": ("model.estimate", "plant.parameters", "model.gravity"),
    "urdf": (
        *(f"model.{key}" for key in ("path", "topic", "urdf", "xacro_args", "armature")),
        *("model.tip", "model.srdf", "model.base", "model.gravity"),
        "plant.payload",
    ),
    "python": ("model.class", "model.args", "model.revolute", "model.estimate", "plant.parameters"),
}
#: The `plant.engine` of each type of model.
_ENGINES = {"two_link": "builtin", "urdf": "mujoco", "python": "regressor"}


def resolve_agent(name: str, block: Block, descriptions: DescriptionLoader) -> Block:
    """Fill in the defaults of a merged agent block, in place, and check its shapes."""
    _resolve_proposal(block)
    control, on_torque = block["control"], not takes_positions(block)
    model = _resolve_model(name, block, descriptions)
    expected = block.get("internal_model", {}) if on_torque else {"sinusoids": 0}
    block["internal_model"] = _internal_model(expected, len(model.joints))
    _resolve_law(block, descriptions.folder)
    if on_torque and (saved := control.get("warm_start")) is not None:
        control["warm_start"] = resolve_warm_start(saved, name, block["model"], descriptions.folder)
    if takes_direct_torque(block) and "K" not in control and not model.estimate.any():
        control.setdefault("probe", not _saved_before_probing(block))
    _resolve_limits(block, model)
    if has_path(block):
        resolve_path(block, model, descriptions.folder)
    if "driver" in block:
        _resolve_driver(block, model)
    else:
        _resolve_plant(block, model)
    return block


def _saved_before_probing(block: Block) -> bool:
    """Tell whether a block with no `control.probe` is from a results folder, which must repeat.

    Only a saved block spells out the engine of a two-link arm, and all its other defaults too.
    """
    plant = block.get("plant", {})
    return plant.get("engine") == "builtin" and {"q0", "qd0", "disturbance"} <= plant.keys()


def _required(block: Block, dotted: str) -> Any:
    value: Any = block
    for key in dotted.split("."):
        if key not in value:
            raise SettingError(dotted, "missing; give it for this agent or under 'defaults'")
        value = value[key]
    return value


def _resolve_proposal(block: Block) -> None:
    if "proposal" in block:
        if "S0" in block or "eta0" in block:
            raise SettingError("proposal", "stands in place of S0 and eta0; give one or the other")
        if "path" in block.get("output", {}):  # it uses only the phase of η
            block["proposal"].setdefault("amplitude", 1)
        w, a = _required(block, "proposal.frequency"), _required(block, "proposal.amplitude")
        phase = block.pop("proposal").get("phase", 0)
        block.update(S0=[[0, w], [-w, 0]], eta0=[a * math.sin(phase), a * math.cos(phase)])
    elif "S0" not in block and "eta0" not in block:
        raise SettingError("proposal", "missing; give it, or S0 and eta0, here or under 'defaults'")
    m = len(_required(block, "eta0"))
    shaped("S0", _required(block, "S0"), (m, m))


def _resolve_model(name: str, block: Block, descriptions: DescriptionLoader) -> Model:
    kind, given = _required(block, "model.type"), block["model"]
    for dotted in (dotted for keys in _KEYS_OF_TYPE.values() for dotted in keys):
        group, key = dotted.split(".")
        if dotted not in _KEYS_OF_TYPE[kind] and key in block.get(group, {}):
            others = " and ".join(other for other, keys in _KEYS_OF_TYPE.items() if dotted in keys)
            raise SettingError(dotted, f"is for {others} models, and {name} is {kind}")
    if kind == "python":
        return _resolve_own_model(block, descriptions.folder)
    source = next((key for key in ("topic", "urdf") if key in given), "path")
    if kind == "urdf":
        given["urdf"] = descriptions.text(name, given)
    elif given.setdefault("joints", list(two_link.JOINTS)) != list(two_link.JOINTS):
        raise SettingError("model.joints", "are joint1 and joint2; driver.joints can rename them")
    elif np.ndim(given.get("gravity", 0)):
        raise SettingError("model.gravity", f"is one number for {name}, which is two_link")
    try:
        model = cast(TwoLink | Urdf, build_model(given))
        if not takes_positions(block):
            model.require_dynamics()
    except SettingError as error:
        key = f"model.{source}" if error.key == "model.path" else error.key
        raise SettingError(key, error.problem) from error
    given.update(joints=list(model.joints), gravity=model.gravity)
    if isinstance(model, Urdf):
        require_joint_count(block, model.robot)
        given.update(armature=model.armature.tolist(), urdf=model.robot.tree.text)
        if isinstance(srdf := given.get("srdf"), str):
            given["srdf"] = disabled_pairs(descriptions.srdf(srdf), model.robot.tree.links)
    return model


def _resolve_own_model(block: Block, folder: Path) -> Model:
    """Add all that a reader of results needs to know, since it never imports the class."""
    _required(block, "model.class")
    resolve_folder(given := block["model"], "model.class", folder)
    model = build_model(given)
    n, estimate = len(model.joints), model.estimate.tolist()
    given.update(joints=list(model.joints), revolute=model.revolute.tolist(), estimate=estimate)
    home = shaped("output.offset", block.get("output", {}).get("offset", [0] * n), (n,))
    try:
        with np.errstate(all="ignore"):
            StrictModel(model, ScenarioError).inertia(home)
    except ScenarioError as error:
        raise SettingError("model.class", f"{error}, which is output.offset") from error
    return model


def _resolve_law(block: Block, folder: Path) -> None:
    control = block["control"]
    name = control.setdefault("adaptation", Control.adaptation)
    if has_own_law(block):
        resolve_folder(control, "control.adaptation", folder)
    elif name in LAWS:
        control.pop("folder", None)
    else:
        problem = f'"{name}" is not an option; {suggest(name, LAWS)}'
        raise SettingError("control.adaptation", f'{problem} (a law of your own is "module:Class")')


def _internal_model(given: Block | list[Block], joints: int) -> Block:
    default = InternalModel()
    if isinstance(given, list):
        if len(given) != joints:
            raise SettingError("internal_model", f"expected {joints} blocks, got {len(given)}")
        given = {
            key: [value if one.get(key) is None else one[key] for one in given]
            for key, value in vars(default).items()
            if key != "max_frequency"
        }
    counts = per_joint(
        "internal_model.sinusoids", given.get("sinusoids", default.sinusoids), joints
    )
    return {"bias": default.bias, **given, "sinusoids": counts.astype(int).tolist()}


def _resolve_limits(block: Block, model: Model) -> None:
    if isinstance(model, Urdf) and "driver" in block:
        require_limits(model.robot, block)
    for key, values in _for_interface(model.limits, block).items():
        limits = block.setdefault("limits", {})
        place = limits.setdefault("position", {}) if key in ("lower", "upper") else limits
        place.setdefault(key, limits_as_list(values))


def _for_interface(limits: Block, block: Block) -> Block:
    """Return default limits, without those on the torque if the arm takes positions."""
    unused = ("torque", "torque_rate") if takes_positions(block) else ()
    return {key: value for key, value in limits.items() if key not in unused}


def _resolve_driver(block: Block, model: Model) -> None:
    if "plant" in block:
        raise SettingError("driver", "stands in place of plant; give one or the other")
    on_torque = not takes_positions(block)
    block["driver"] = driver = with_defaults(block["driver"], "effort" if on_torque else "position")
    if "trajectory_rate" in driver and driver["command_type"] != "trajectory":
        raise SettingError("driver.trajectory_rate", "is for command_type: trajectory")
    if on_torque and "compensates_gravity" not in driver:
        problem = "missing; state whether this robot adds the gravity torque itself (true or false)"
        raise SettingError("driver.compensates_gravity", problem)
    if len(driver.setdefault("joints", list(model.joints))) != len(model.joints):
        raise SettingError("driver.joints", f"expected {len(model.joints)} names")
    for key in ("state_topic", "command_topic", "controller_manager"):
        if (name := driver.get(key)) is not None and not all(
            part.isascii() and part.isidentifier() for part in name.removeprefix("/").split("/")
        ):
            kind = "topic" if key.endswith("topic") else "node"
            raise SettingError(f"driver.{key}", f"ROS rejects the {kind} name '{name}'")
    if on_torque and not model.estimate.any():
        raise SettingError("model.estimate", "needed on a driver, to hold the arm against gravity")
    block["limits"] = limits = {**_for_interface(DRIVER_LIMITS, block), **block.get("limits", {})}
    for key in ("torque", "velocity") if on_torque else ("velocity",):
        if None in np.ravel(np.array(limits.get(key), dtype=object)):
            raise SettingError(f"limits.{key}", "needed for every joint of an arm on a driver")


def _resolve_plant(block: Block, model: Model) -> None:
    n, plant = len(model.joints), block.setdefault("plant", {})
    engine = _ENGINES[block["model"]["type"]]
    if plant.setdefault("engine", engine) != engine:
        raise SettingError("plant.engine", f"a {block['model']['type']} model runs on {engine}")
    if isinstance(model, Urdf):
        per_joint("plant.armature", plant.setdefault("armature", model.armature.tolist()), n)
    elif has_own_model(block):
        shaped("plant.parameters", _required(block, "plant.parameters"), model.estimate.shape)
    else:
        a1, a2, a3, *_ = shaped("plant.parameters", _required(block, "plant.parameters"), (5,))
        if a2 <= 0 or a1 * a2 <= a3 * a3:
            problem = "the inertia matrix is not positive definite: it needs a2 > 0 and a1·a2 > a3²"
            raise SettingError("plant.parameters", problem)
    home = shaped("output.offset", block.get("output", {}).get("offset", [0] * n), (n,))
    start = shaped("plant.q0", plant.setdefault("q0", home.tolist()), (n,))
    if isinstance(model, Urdf):
        plant["q0"] = wrap_start(start, home, model, block["limits"]).tolist()
    shaped("plant.qd0", plant.setdefault("qd0", [0] * n), (n,))
    for group in ("friction", "noise"):
        for key, value in plant.get(group, {}).items():
            per_joint(f"plant.{group}.{key}", value, n)
    _check_drive_train(plant, n)
    resolve_servo(block, n)
    if plant.get("compensates_gravity") and not model.estimate.any():
        raise SettingError("model.estimate", "needed for a plant that compensates gravity")
    entries = len(plant.setdefault("disturbance", [{} for _ in range(n)]))
    if entries != n:
        problem = f"expected one entry for each of the {n} joints, got {entries}"
        raise SettingError("plant.disturbance", problem)


def _check_drive_train(plant: Block, n: int) -> None:
    friction, encoder = plant.get("friction", {}), plant.get("encoder", {})
    if "static" in friction and np.less(friction["static"], friction.get("coulomb", 0)).any():
        raise SettingError("plant.friction.static", "must be at least plant.friction.coulomb")
    if np.max(friction.get("load", 0)) >= 1:
        raise SettingError("plant.friction.load", "is a share of the torque, and must be below 1")
    per_joint("plant.torque_gain", plant.get("torque_gain", 1), n)
    per_joint("plant.encoder.resolution", encoder.get("resolution", 0), n)
    bounds("plant.encoder.velocity_filter", encoder.get("velocity_filter"), n)
    rotor = per_joint("plant.armature", plant.get("armature", 0), n)
    if spring := plant.get("elasticity"):
        per_joint("plant.elasticity.damping", spring.get("damping", 0), n)
        stiffness = _required({"plant": plant}, "plant.elasticity.stiffness")
        if not rotor[np.isfinite(bounds("plant.elasticity.stiffness", stiffness, n))].all():
            problem = "needs a rotor on the motor's side; set plant.armature above 0 on each joint"
            raise SettingError("plant.elasticity", problem)
