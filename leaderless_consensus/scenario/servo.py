"""The `plant.servo` block of a simulated arm that takes positions."""

from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.arrays import per_joint
from leaderless_consensus.utils.block import Block, takes_positions

#: A well-damped servo that follows a slow motion 60 ms late: delay + 2 damping / bandwidth.
DEFAULT_SERVO: Block = {"delay": 0.02, "bandwidth": 50, "damping": 1}


def resolve_servo(block: Block, joints: int) -> None:
    """Fill in the defaults of an agent's `plant.servo`, in place, and check its shapes."""
    plant = block["plant"]
    if takes_positions(block):
        if "torque_gain" in plant:
            raise SettingError("plant.torque_gain", "is for torques, and this arm takes positions")
        plant["servo"] = {**DEFAULT_SERVO, **plant.get("servo", {})}
        for key, value in plant["servo"].items():
            per_joint(f"plant.servo.{key}", value, joints)
    elif "servo" in plant:
        problem = "is for an arm that takes positions; set control.interface: position, or drop it"
        raise SettingError("plant.servo", problem)
