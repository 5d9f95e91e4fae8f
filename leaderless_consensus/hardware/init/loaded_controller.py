"""Recognise a forward controller or a trajectory controller by its parameters.

A maker's subclass of the trajectory controller has its parameters, whatever its type is called.
Controllers that only have a similar name, such as UR's passthrough one, do not.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from leaderless_consensus.hardware.trajectory_controller import takes_efforts

#: The parameters that `recognise` reads.
PARAMETERS = re.compile(
    "joints|interface_name|command_interfaces|allow_partial_joints_goal"
    r"|interpolate_from_desired_state|state_publish_rate|gains\..+\.p"
)


class LoadedController(NamedTuple):
    """A controller that an agent could send its commands to.

    Attributes:
        interface: The command interface that it writes; "position" if that is one of several.
        command_type: "array" for a forward controller, and "trajectory" for the other kind.
        has_gains: Whether a trajectory controller's PID has a spring on every joint.
        takes_efforts: Whether a trajectory controller is of a release that takes efforts in points.
    """

    node: str
    joints: Sequence[str]
    interface: str
    command_type: str = "array"
    active: bool = False
    has_gains: bool = False
    takes_efforts: bool = False

    @property
    def topic(self) -> str:
        """The topic of its commands."""
        return f"{self.node}/{'commands' if self.command_type == 'array' else 'joint_trajectory'}"


def recognise(node: str, parameters: Mapping[str, Any], *, active: bool) -> LoadedController | None:
    """Return the controller that a node with these parameters is, if it is one."""
    if not isinstance(joints := parameters.get("joints"), list) or not joints:
        return None
    if "allow_partial_joints_goal" in parameters and parameters.get("command_interfaces"):
        written = parameters["command_interfaces"]
        return LoadedController(
            node,
            joints,
            "position" if "position" in written else written[0],
            "trajectory",
            active,
            has_gains=all((parameters.get(f"gains.{joint}.p") or 0) > 0 for joint in joints),
            takes_efforts=takes_efforts(parameters),
        )
    if interface := parameters.get("interface_name"):
        return LoadedController(node, joints, interface, active=active)
    return None
