"""Find an arm's command controller, which takes the agent's commands, and check that it suits."""

import posixpath
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from leaderless_consensus.errors import RunError

#: The manager's service for each kind of request.
MANAGER_SERVICES = {
    "list": "list_controllers",
    "load": "load_controller",
    "configure": "configure_controller",
    "switch": "switch_controller",
}
#: The command interfaces through which a controller moves a joint.
_MOVING = ("position", "velocity", "acceleration", "effort")
#: Modes in which Universal Robots' driver moves the arm. Their controllers claim no joint.
_DRIVER_MODES = re.compile("(.*)(trajectory_passthrough|freedrive_mode|motion_primitive)/")


class HandOverError(RunError):
    """Why an arm could not be taken or given back, and how to mend that."""


class ControllerInfo(NamedTuple):
    """A loaded controller, with the command interfaces that it has when it is active."""

    name: str
    state: str
    interfaces: tuple[str, ...] = ()


def command_controller(command_topic: str) -> str:
    """Return the node of the controller behind a topic; empty if it is no controller's."""
    node, _, last = command_topic.rpartition("/")
    return node if last in ("commands", "joint_trajectory") else ""


def controller_topics(command_topic: str) -> list[str]:
    """Return the topics of a trajectory controller's state and goals, and of UR's speed scaling.

    UR's scaled controller on Humble leaves the scaling out of its state.
    """
    controller = command_controller(command_topic)
    return [
        f"{controller}/controller_state",
        f"{controller}/follow_joint_trajectory/_action/status",
        posixpath.join(
            posixpath.dirname(controller), "speed_scaling_state_broadcaster/speed_scaling"
        ),
    ]


def manager_of(driver: Mapping[str, Any]) -> str:
    """Return the controller manager's name, in the agent's namespace; empty for none."""
    controller = command_controller(driver["command_topic"])
    if not controller or driver["command_type"] == "joint_state":
        return ""
    beside = posixpath.join(posixpath.dirname(controller), "controller_manager")
    return driver.get("controller_manager", beside) or ""


def owners_of(controllers: Sequence[ControllerInfo], own: str, joints: Sequence[str]) -> list[str]:
    """Return the other active controllers that move these joints, and those chained before them."""
    others = [one for one in controllers if one.state == "active" and one.name != own]
    moving = {f"{joint}/{kind}" for joint in joints for kind in _MOVING}

    def moves_arm(interface: str) -> bool:
        mode = _DRIVER_MODES.match(interface)
        return interface in moving or bool(mode and joints[0].startswith(mode[1]))

    found = [one.name for one in others if any(map(moves_arm, one.interfaces))]
    for name in found:  # the loop also visits the names that it appends
        for one in others:
            if one.name not in found and any(i.startswith(f"{name}/") for i in one.interfaces):
                found.append(one.name)
    return found


def require_interface(controller: ControllerInfo, joints: Sequence[str], wanted: str) -> None:
    """Raise unless a configured controller commands the effort, or position, of these joints."""
    kinds = {interface.rpartition("/")[2] for interface in controller.interfaces}
    if wanted not in kinds:
        raise HandOverError(
            f"{controller.name} commands {', '.join(sorted(kinds)) or 'nothing'}, and not "
            f"{wanted}. Set its interface_name to {wanted}, or point driver.command_topic at "
            "another controller."
        )
    moved = [
        name.rpartition("/")[0] for name in controller.interfaces if name.endswith(f"/{wanted}")
    ]
    joint_indices(controller.name, moved, joints)


def joint_indices(controller: str, listed: Sequence[str], joints: Sequence[str]) -> list[int]:
    """Return the index in `joints` of each listed joint. Raise if the two sets differ."""
    if sorted(listed) != sorted(joints):
        lacks = [name for name in joints if name not in listed]
        extra = [name for name in listed if name not in joints]
        parts = [f"{verb} {', '.join(x)}" for verb, x in (("lacks", lacks), ("has", extra)) if x]
        raise HandOverError(
            f"{controller} has other joints than the arm: it "
            f"{' and '.join(parts) or 'lists one twice'}. Change its `joints`, or the scenario's "
            "model.joints or driver.joints."
        )
    return [joints.index(name) for name in listed]


def not_loaded_error(name: str, loaded: Sequence[ControllerInfo], wanted: str) -> HandOverError:
    """Return the error for a controller of the `wanted` interface that the manager cannot load."""
    candidates = [one.name for one in loaded if any(f"/{wanted}" in i for i in one.interfaces)]
    other = f" Or point driver.command_topic at {' or '.join(candidates)}." if candidates else ""
    return HandOverError(
        f"the controller manager has no {name}. `leaderless-consensus init` writes its parameter "
        f"file, and prints the spawner command that loads it.{other}"
    )
