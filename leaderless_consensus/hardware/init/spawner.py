"""The parameter file of the controllers that are yet to be loaded, and the command to load one."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import yaml

from leaderless_consensus.hardware.init.loaded_controller import LoadedController
from leaderless_consensus.utils.block import Block

_HEADER = "# Controllers for ros2_control's spawner, from `leaderless-consensus init`.\n"
_NO_GAINS = (
    "# A trajectory controller on effort has gains of 0 until the agent sets them, and so holds\n"
    "# nothing. Leave it inactive.\n"
)


def parameter_file(controllers: Sequence[LoadedController]) -> str:
    """Return the text of the file. Full names let it serve arms in several namespaces."""
    nodes = {one.node: {"ros__parameters": _parameters(one)} for one in controllers}
    limp = any((one.command_type, one.interface) == ("trajectory", "effort") for one in controllers)
    text = yaml.safe_dump(nodes, sort_keys=False, default_flow_style=None, width=1000)
    return _HEADER + (_NO_GAINS if limp else "") + text


def spawner_command(controller: LoadedController, manager: str, file: Path) -> str:
    """Return the command that loads a controller as inactive.

    The spawner looks for the controller's parameters under its own namespace, not the manager's.
    """
    space, _, name = controller.node.rpartition("/")
    words = [name, "--inactive", "-c", manager, "-p", str(file.resolve())]
    words += ["--ros-args", "-r", f"__ns:={space}"] if space else []
    return f"ros2 run controller_manager spawner {shlex.join(words)}"


def _parameters(controller: LoadedController) -> Block:
    if controller.command_type == "array":
        return {
            "type": "forward_command_controller/ForwardCommandController",
            "interface_name": controller.interface,
            "joints": list(controller.joints),
        }
    return {
        "type": "joint_trajectory_controller/JointTrajectoryController",
        "command_interfaces": [controller.interface],
        # Not every position arm reports velocities, and only a PID needs them.
        "state_interfaces": ["position"]
        + (["velocity"] if controller.interface == "effort" else []),
        "joints": list(controller.joints),
    }
