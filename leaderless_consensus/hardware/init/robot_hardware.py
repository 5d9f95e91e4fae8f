"""Read from a URDF which joints make an arm, and which ros2_control hardware drives them."""

from itertools import groupby
from xml.etree import ElementTree

from leaderless_consensus.description.chains import find_arms
from leaderless_consensus.description.tree import read_tree
from leaderless_consensus.description.xml_parser import parse
from leaderless_consensus.hardware.presets import PLUGINS, PRESETS

_FRANKA_IN_GAZEBO = "franka_gazebo_hardware/GazeboGravityCompensationSystem"


class RobotHardware:
    """One description, which may hold several arms."""

    def __init__(self, urdf: str) -> None:
        self.urdf, self._root = urdf, parse(urdf)
        self.name = self._root.get("name", "")

    def arms(self) -> list[list[str]]:
        """Return the joints of each arm. Of a chain on several systems, it is the longest part."""
        return [
            max((list(part) for _, part in groupby(chain, self._system)), key=len)
            for chain in find_arms(read_tree(self.urdf))
        ]

    def plugin(self, joint: str) -> str:
        """Return the ros2_control hardware plugin that drives a joint, or nothing."""
        system = self._system(joint)
        return "" if system is None else system.findtext("hardware/plugin", "").strip()

    def preset(self, joint: str) -> str | None:
        """Return the preset of a joint's plugin, if it is a known one."""
        plugin = self.plugin(joint)
        return "gazebo" if plugin == _FRANKA_IN_GAZEBO else PLUGINS.get(plugin)

    def compensates_gravity(self, joint: str) -> bool | None:
        """Tell whether a joint's driver adds the gravity torque; None if that is not known."""
        preset = self.preset(joint)
        if preset == "gazebo":
            switches = (("gravity", ("false", "0")), ("turnGravityOff", ("true", "1")))
            for tag, off in switches:
                found = self._root.findall(f"gazebo//{tag}")
                if any((element.text or "").strip().lower() in off for element in found):
                    return None
            return self.plugin(joint) == _FRANKA_IN_GAZEBO
        return PRESETS[preset].get("compensates_gravity") if preset else None

    def command_interfaces(self, joint: str) -> set[str] | None:
        """Return a joint's command interfaces; None if no ros2_control element has the joint."""
        listed = [j for j in self._root.findall("ros2_control/joint") if j.get("name") == joint]
        names = {c.get("name", "") for one in listed for c in one.findall("command_interface")}
        return names if listed else None

    def _system(self, joint: str) -> ElementTree.Element | None:
        for system in self._root.findall("ros2_control"):
            if any(listed.get("name") == joint for listed in system.findall("joint")):
                return system
        return None
