"""Find where an arm's commands go in each way to drive it, or why it does not allow that way."""

from collections.abc import Sequence
from typing import NamedTuple

from leaderless_consensus.errors import SettingError
from leaderless_consensus.hardware.init.graph_snapshot import namespace
from leaderless_consensus.hardware.init.loaded_controller import LoadedController
from leaderless_consensus.hardware.init.robot_hardware import RobotHardware
from leaderless_consensus.hardware.init.robot_namespace import RobotNamespace
from leaderless_consensus.hardware.presets import DIRECT, EFFORT, POSITION, PRESETS, refusal

#: The name of the controller to load for each way, if none suits. A preset may rename the last.
_NEW_CONTROLLERS = {
    POSITION: "position_trajectory_controller",
    EFFORT: "effort_trajectory_controller",
    DIRECT: "forward_effort_controller",
}
#: A topic of arrays that is no known controller's has one of these words in its name.
_TOPIC_WORDS = {POSITION: ("position",), DIRECT: ("effort", "torque")}
_TOO_OLD = (
    "its joint_trajectory_controller takes no efforts. Humble's never does, and Jazzy's does "
    "from 4.22 on"
)


class CommandTarget(NamedTuple):
    """What takes an arm's commands.

    Attributes:
        to_load: The controller behind the topic, if the manager has yet to load it.
        note: What the user should check, because the snapshot does not show it.
    """

    topic: str
    command_type: str
    joints: Sequence[str]
    manager: str | None
    to_load: LoadedController | None = None
    note: str = ""


def find_target(
    way: str, name: str, scope: RobotNamespace, robot: RobotHardware, chain: list[str]
) -> CommandTarget:
    """Return the target for the agent `name` on a chain of joints, or raise with the reason."""
    preset, manager = robot.preset(chain[0]) or "", scope.manager(None)
    suited = [
        one
        for one in scope.controllers_of(chain)
        if _serves(one, way) and not _lacking(one, scope, robot)
    ]
    topic = None if suited or way == EFFORT else scope.command_topic(_TOPIC_WORDS[way])
    # With a manager, a topic of JointStates is the hardware plugin's own.
    if topic and topic[1] == "joint_state" and not manager:
        note = f"Check that the driver follows the positions on {topic[0]}."
        return CommandTarget(*topic, chain, None, note=note if way == POSITION else "")
    if problem := refusal(preset, way):
        raise SettingError("driver", problem)
    if suited:
        best = max(suited, key=lambda one: _rank(one, way, chain))
        if way == EFFORT and not best.takes_efforts:
            raise SettingError("driver", _TOO_OLD)
        return CommandTarget(best.topic, best.command_type, best.joints, scope.manager(best.node))
    new = _new_controller(way, name, scope, robot, chain)
    if topic and topic[1] == "array":
        _require_interface(new, scope, robot)
        note = (
            f"The order of the {'positions' if way == POSITION else 'torques'} on {topic[0]} "
            "could not be read. Check that model.joints has the driver's order."
        )
        return CommandTarget(*topic, chain, manager, note=note)
    if not manager:
        what = "positions" if way == POSITION else "torques"
        problem = f"nothing takes its {what}; start its controller manager, or its simulator"
        raise SettingError("driver", "it has no controller manager" if way == EFFORT else problem)
    _require_interface(new, scope, robot)
    note = _require_efforts(scope, manager) if way == EFFORT else ""
    return CommandTarget(new.topic, new.command_type, chain, manager, new, note)


def _serves(controller: LoadedController, way: str) -> bool:
    """A trajectory controller on effort or velocity follows positions too, if it has gains."""
    trajectory = controller.command_type == "trajectory"
    if way == POSITION:
        return controller.interface == "position" or (trajectory and controller.has_gains)
    if way == EFFORT:
        return trajectory and controller.interface == "effort"
    return not trajectory and controller.interface in ("effort", "external_effort")


def _rank(controller: LoadedController, way: str, chain: list[str]) -> tuple[int, ...]:
    """The most joints of the arm come first. On position, an active controller saves a switch."""
    shared, fewest = len({*chain} & {*controller.joints}), -len(controller.joints)
    if way != POSITION:
        return shared, fewest, _NEW_CONTROLLERS[way].removesuffix("_controller") in controller.node
    trajectory = controller.command_type == "trajectory"
    return shared, controller.active, fewest, controller.interface == "position", trajectory


def _new_controller(
    way: str, name: str, scope: RobotNamespace, robot: RobotHardware, chain: list[str]
) -> LoadedController:
    """Return the controller to load, under a name that no other arm's controller has."""
    space, preset = namespace(scope.manager(None) or ""), robot.preset(chain[0]) or "ros2_control"
    usual = namespace(PRESETS[preset]["command_topic"]) if way == DIRECT else _NEW_CONTROLLERS[way]
    node = f"{space}/{usual}"
    if len(robot.arms()) > 1 or any(one.node == node for one in scope.controllers):
        node = f"{space}/{name}_{_NEW_CONTROLLERS[way].removeprefix('forward_')}"
    if way != DIRECT:
        return LoadedController(node, chain, way, "trajectory")
    return LoadedController(node, chain, "external_effort" if preset == "trossen" else "effort")


def _lacking(
    controller: LoadedController, scope: RobotNamespace, robot: RobotHardware
) -> list[str]:
    """Return the joints that are known to lack the controller's interface.

    The description is believed before the manager, as some drivers export what they do not support.
    """

    def lacks(joint: str) -> bool:
        listed = robot.command_interfaces(joint)
        known = scope.command_interfaces(joint) if listed is None else listed
        return known is not None and controller.interface not in known

    return list(filter(lacks, controller.joints))


def _require_interface(
    controller: LoadedController, scope: RobotNamespace, robot: RobotHardware
) -> None:
    if lacking := _lacking(controller, scope, robot):
        where = "" if len(lacking) == len(controller.joints) else f" for {', '.join(lacking)}"
        problem = f"its hardware has no {controller.interface} command interface{where}"
        raise SettingError("driver", problem)


def _require_efforts(scope: RobotNamespace, manager: str) -> str:
    """Judge the release by the manager's other trajectory controllers. With none, return a note."""
    others = [
        one
        for one in scope.controllers
        if one.command_type == "trajectory" and namespace(one.node) == namespace(manager)
    ]
    if others and not any(one.takes_efforts for one in others):
        raise SettingError("driver", _TOO_OLD)
    note = "Check that joint_trajectory_controller is 4.22 or later. Humble's takes no efforts."
    return "" if others else note
