"""What each kind of driver expects. A scenario's `driver` block overrides any of it."""

from leaderless_consensus.utils.block import Block

#: A forward command controller of ros2_control.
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
    "flexiv": {**_FORWARD, "compensates_gravity": True, "rate": 1000},
    "kuka": {
        **_FORWARD,
        "command_topic": "effort_controller/commands",
        "compensates_gravity": True,
        "rate": 250,
        "resumes": True,
    },
    "trossen": {**_FORWARD, "compensates_gravity": True, "rate": 100},
    "openarm": {**_FORWARD, "compensates_gravity": False, "rate": 100},
    "gazebo": {**_FORWARD, "compensates_gravity": False, "clock": "stamps"},
    # Gravity depends on `gravcomp` in the user's MJCF.
    "mujoco": {**_FORWARD, "clock": "stamps"},
    "joint_state": _JOINT_STATE,
    "isaac_sim": {**_JOINT_STATE, "compensates_gravity": False, "clock": "stamps"},
}

#: The preset of each ros2_control hardware plugin.
PLUGINS = {
    "franka_hardware/FrankaHardwareInterface": "franka",
    "ur_robot_driver/URPositionHardwareInterface": "ur",
    "flexiv_hardware/FlexivHardwareInterface": "flexiv",
    "kuka_eac::KukaEACHardwareInterface": "kuka",
    "kuka_sunrise_fri_driver::KukaFRIHardwareInterface": "kuka",
    "trossen_arm_hardware/TrossenArmHardwareInterface": "trossen",
    "openarm_hardware/OpenArm_v10HW": "openarm",
    "gz_ros2_control/GazeboSimSystem": "gazebo",
    "ign_ros2_control/IgnitionSystem": "gazebo",
    "mujoco_ros2_control/MujocoSystemInterface": "mujoco",
}

#: The command topic of each interface and `command_type` but direct torque's.
_COMMAND_TOPICS = {
    ("position", "trajectory"): "joint_trajectory_controller/joint_trajectory",
    ("position", "array"): "forward_position_controller/commands",
    ("position", "joint_state"): "joint_command",
    ("effort", "trajectory"): "effort_trajectory_controller/joint_trajectory",
}
#: Trajectories a second. Efforts carry what the law learns, so they must come more often.
_TRAJECTORY_RATES = {"position": 100, "effort": 250}
#: Seconds for which states may be missing, on an arm that holds itself when commands stop.
_SELF_HOLDING_TIMEOUT = 0.3

#: A real arm's defaults for limits that no URDF has. Franka refuses 1000 N·m/s and more.
DRIVER_LIMITS: Block = {"torque_rate": 900, "tracking_error": 0.25}


def with_defaults(driver: Block, interface: str) -> Block:
    """Return a `driver` block, with its preset's value for each key that it lacks."""
    preset = driver.get("preset", "ros2_control")
    defaults = {"preset": preset, **PRESETS[preset]}
    kind = driver.get("command_type") or _command_type(driver, defaults, interface)
    if topic := _COMMAND_TOPICS.get((interface, kind)):
        defaults.update(command_type=kind, command_topic=topic, timeout=_SELF_HOLDING_TIMEOUT)
    if kind == "trajectory":
        defaults["trajectory_rate"] = _TRAJECTORY_RATES[interface]
    return {**defaults, **driver}


def _command_type(driver: Block, preset: Block, interface: str) -> str:
    """Return the message that the command topic's name suggests, or else the usual one."""
    topic = driver.get("command_topic", "")
    if topic.endswith("/joint_trajectory"):
        return "trajectory"
    usual = preset["command_type"] == "array" and not topic.endswith("/commands")
    return "trajectory" if interface == "position" and usual else preset["command_type"]
