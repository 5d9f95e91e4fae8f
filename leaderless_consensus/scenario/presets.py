"""What each kind of driver expects. A scenario's `driver` block overrides any of it."""

from leaderless_consensus.scenario.scenario import Block

_FORWARD: Block = {
    "state_topic": "joint_states",
    "command_topic": "forward_effort_controller/commands",
    "command_type": "array",
    "clock": "host",
    "timeout": 0.1,
    "resumes": False,
}
_JOINT_STATE: Block = {**_FORWARD, "command_topic": "joint_command", "command_type": "joint_state"}

#: The general presets leave `compensates_gravity` to the user: a mistake drops or throws an arm.
PRESETS: dict[str, Block] = {
    "ros2_control": _FORWARD,
    # Franka's joint_states is a 30 Hz copy.
    "franka": {
        **_FORWARD,
        "state_topic": "franka/joint_states",
        "compensates_gravity": True,
        "rate": 1000,
    },
    "ur": {**_FORWARD, "compensates_gravity": True, "rate": 500, "resumes": True},
    "joint_state": _JOINT_STATE,
    "isaac_sim": {**_JOINT_STATE, "compensates_gravity": False, "clock": "stamps"},
}

#: Limits that a URDF does not have, for an arm on a driver. Franka refuses 1000 N·m/s and more.
DRIVER_LIMITS: Block = {"torque_rate": 900, "tracking_error": 0.25}
