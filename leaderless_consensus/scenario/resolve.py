"""Complete one agent's block, so that it can be read without knowing any default."""

from __future__ import annotations

from leaderless_consensus.arrays import per_joint, shaped
from leaderless_consensus.control.settings import Control, InternalModel
from leaderless_consensus.errors import SettingError
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.scenario.scenario import Block


def resolve_agent(block: Block) -> Block:
    """Fill in the defaults of a merged agent block, in place, and check its shapes."""
    for key in ("S0", "eta0", "model", "plant"):
        _require(block, key, key)
    _require(block["model"], "type", "model.type")
    model = build_model(block["model"])
    block["model"]["joints"] = list(model.joints)
    n, m = len(model.joints), len(block["eta0"])
    shaped("S0", block["S0"], (m, m))
    block.setdefault("control", {}).setdefault("adaptation", Control.adaptation)
    block["internal_model"] = _internal_model(block.get("internal_model", {}), n)
    _resolve_plant(block["plant"], n)
    return block


def _require(block: Block, key: str, dotted: str) -> None:
    if key not in block:
        raise SettingError(dotted, "missing; give it for this agent or under 'defaults'")


def _internal_model(given: Block | list[Block], joints: int) -> Block:
    default = InternalModel()
    if isinstance(given, list):
        if len(given) != joints:
            raise SettingError("internal_model", f"expected {joints} blocks, got {len(given)}")
        given = {
            key: [one.get(key, value) for one in given] for key, value in vars(default).items()
        }
    counts = per_joint(
        "internal_model.sinusoids", given.get("sinusoids", default.sinusoids), joints
    )
    return {"bias": default.bias, **given, "sinusoids": counts.astype(int).tolist()}


def _resolve_plant(plant: Block, joints: int) -> None:
    _require(plant, "parameters", "plant.parameters")
    a1, a2, a3, *_ = shaped("plant.parameters", plant["parameters"], (5,))
    if a2 <= 0 or a1 * a2 <= a3**2:
        problem = "the inertia matrix is not positive definite: it needs a2 > 0 and a1·a2 > a3²"
        raise SettingError("plant.parameters", problem)
    for key in ("q0", "qd0"):
        shaped(f"plant.{key}", plant.setdefault(key, [0] * joints), (joints,))
    for group in ("friction", "noise"):
        for key, value in plant.get(group, {}).items():
            per_joint(f"plant.{group}.{key}", value, joints)
    entries = len(plant.setdefault("disturbance", [{} for _ in range(joints)]))
    if entries != joints:
        problem = f"expected one entry for each of the {joints} joints, got {entries}"
        raise SettingError("plant.disturbance", problem)
