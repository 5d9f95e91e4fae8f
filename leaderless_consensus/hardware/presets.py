"""What each kind of driver expects. A scenario's `driver` block overrides any of it."""

from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.block import Block

#: The ways to drive an arm, the safest first: positions, torques through a trajectory controller,
#: and torques straight from the agent.
WAYS = POSITION, EFFORT, DIRECT = "position", "effort", "effort-direct"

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

#: The drivers that take no torques from us, even where they list an effort interface.
_POSITION_ONLY: dict[str, Block] = {
    "kinova": {**_FORWARD, "rate": 1000},
    "xarm": {**_FORWARD, "rate": 150},
    "kuka_lbr": {**_FORWARD, "rate": 100},
    "kuka_rsi": {**_FORWARD, "rate": 250},
    "fanuc": {**_FORWARD, "rate": 500},
    "abb": {**_FORWARD, "rate": 250},
    "doosan": {**_FORWARD, "rate": 100},
    "so101": {**_FORWARD, "rate": 50},
    # The rates of these two differ from arm to arm.
    "interbotix": _FORWARD,
    "robotis": _FORWARD,
}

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
    **_POSITION_ONLY,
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
    "openarm_hardware/OpenArmHW": "openarm",
    "gz_ros2_control/GazeboSimSystem": "gazebo",
    "ign_ros2_control/IgnitionSystem": "gazebo",
    "mujoco_ros2_control/MujocoSystemInterface": "mujoco",
    "kortex_driver/KortexMultiInterfaceHardware": "kinova",
    "kortex2_driver/KortexMultiInterfaceHardware": "kinova",
    "uf_robot_hardware/UFRobotSystemHardware": "xarm",
    "lbr_ros2_control::SystemInterface": "kuka_lbr",
    "kuka_rsi_driver::KukaRSIHardwareInterface": "kuka_rsi",
    "kuka_rsi_driver::KukaEkiRsiHardwareInterface": "kuka_rsi",
    "kuka_rsi_driver::KukaMxaRsiHardwareInterface": "kuka_rsi",
    "fanuc_robot_driver/FanucHardwareInterface": "fanuc",
    "abb_hardware_interface/ABBSystemHardware": "abb",
    "dsr_hardware2/DRHWInterface": "doosan",
    "feetech_ros2_driver/FeetechHardwareInterface": "so101",
    "interbotix_xs_ros_control/XSHardwareInterface": "interbotix",
    "dynamixel_hardware_interface/DynamixelHardware": "robotis",
}

#: The command topic of each interface and `command_type` but direct torque's.
_COMMAND_TOPICS = {
    ("position", "trajectory"): "joint_trajectory_controller/joint_trajectory",
    ("position", "array"): "forward_position_controller/commands",
    ("position", "joint_state"): "joint_command",
    ("effort", "trajectory"): "effort_trajectory_controller/joint_trajectory",
}
#: The stock trajectory controller of a preset and an interface, where it has another name.
_STOCK_CONTROLLERS = {
    ("franka", "position"): "fr3_arm_controller",
    ("franka", "effort"): "fr3_arm_controller",
    ("ur", "position"): "scaled_joint_trajectory_controller",
    ("flexiv", "position"): "flexiv_arm_controller",
    ("trossen", "position"): "arm_controller",
    ("xarm", "position"): "xarm6_traj_controller",
    ("doosan", "position"): "dsr_moveit_controller",
    ("interbotix", "position"): "arm_controller",
    ("robotis", "position"): "arm_controller",
}
#: Trajectories a second. Efforts carry what the law learns, so they must come more often.
TRAJECTORY_RATES = {"position": 100, "effort": 250}
#: Seconds for which states may be missing, on an arm that holds itself when commands stop.
_SELF_HOLDING_TIMEOUT = 0.3

#: A real arm's defaults for limits that no URDF has. Franka refuses 1000 N·m/s and more.
DRIVER_LIMITS: Block = {"torque_rate": 900, "tracking_error": 0.25}


def with_defaults(driver: Block, interface: str) -> Block:
    """Return a `driver` block, with its preset's value for each key that it lacks."""
    preset = driver.get("preset", "ros2_control")
    defaults = {"preset": preset, **PRESETS[preset]}
    kind = driver.get("command_type") or _command_type(driver, defaults, interface)
    if interface == "effort":
        if problem := refusal(preset, DIRECT):
            raise SettingError("driver.preset", f"{problem}; set control.interface: position")
        if kind == "trajectory" and (problem := refusal(preset, EFFORT)):
            remedy = "use command_type: array, or set control.interface: position"
            raise SettingError("driver.command_type", f"{problem}; {remedy}")
    if topic := _COMMAND_TOPICS.get((interface, kind)):
        defaults.update(command_type=kind, command_topic=topic, timeout=_SELF_HOLDING_TIMEOUT)
    if kind == "trajectory":
        defaults["trajectory_rate"] = TRAJECTORY_RATES[interface]
        if stock := _STOCK_CONTROLLERS.get((preset, interface)):
            defaults["command_topic"] = f"{stock}/joint_trajectory"
    if preset == "gazebo" and interface == "effort":
        # gz_ros2_control goes on applying a joint's force, and then ignores position commands.
        defaults["gives_back"] = False
    return {**defaults, **driver}


def refusal(preset: str, way: str) -> str:
    """Return why a preset's driver does not allow one of `WAYS`; empty if it does."""
    if way != POSITION and preset in _POSITION_ONLY:
        return f"the {preset} driver is supported on positions only, and takes no torques from us"
    if (preset, way) == ("trossen", EFFORT):
        return "the trossen driver takes external_effort, which no trajectory controller commands"
    return ""


def _command_type(driver: Block, preset: Block, interface: str) -> str:
    """Return the message that the command topic's name suggests, or else the usual one."""
    topic = driver.get("command_topic", "")
    if topic.endswith("/joint_trajectory"):
        return "trajectory"
    usual = preset["command_type"] == "array" and not topic.endswith("/commands")
    return "trajectory" if interface == "position" and usual else preset["command_type"]
