"""The keys that depend on whether an arm takes torques or positions."""

from collections.abc import Iterable

from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.arrays import per_joint
from leaderless_consensus.utils.block import Block, takes_positions

#: A well-damped servo that follows a slow motion 60 ms late: delay + 2 damping / bandwidth.
DEFAULT_SERVO: Block = {"delay": 0.02, "bandwidth": 50, "damping": 1}
#: The keys that have no effect on an arm that takes positions, apart from `internal_model`.
_TORQUE_KEYS = (
    *(("control", key) for key in ("K", "alpha", "Lambda", "warm_start", "stiction_compensation")),
    ("limits", "torque"),
    ("limits", "torque_rate"),
    ("plant", "torque_gain"),
)


def torque_keys(block: Block) -> list[str]:
    """Return the dotted keys of an agent's block that only an arm on torque has a use for."""
    return [f"{group}.{key}" for group, key in _TORQUE_KEYS if key in block.get(group, {})]


def drop_defaults_of_other_interface(merged: dict[str, Block], own: dict[str, Block]) -> None:
    """In a mixed group, remove what each arm got from `defaults` and only the other kind can use.

    Args:
        merged: Each agent's block with the defaults merged in, which is changed in place.
        own: Each agent's block as it was written.
    """
    if len({takes_positions(block) for block in merged.values()}) < 2:
        return
    for name, block in merged.items():
        keys: Iterable[tuple[str, str]] = (
            _TORQUE_KEYS if takes_positions(block) else [("plant", "servo")]
        )
        for group, key in keys:
            if key not in (own[name].get(group) or {}):
                block.get(group, {}).pop(key, None)


def resolve_servo(block: Block, joints: int) -> None:
    """Fill in the defaults of an agent's `plant.servo`, in place, and check its shapes."""
    plant = block["plant"]
    if takes_positions(block):
        plant["servo"] = {**DEFAULT_SERVO, **plant.get("servo", {})}
        for key, value in plant["servo"].items():
            per_joint(f"plant.servo.{key}", value, joints)
    elif "servo" in plant:
        problem = "is for an arm that takes positions; set control.interface: position, or drop it"
        raise SettingError("plant.servo", problem)
