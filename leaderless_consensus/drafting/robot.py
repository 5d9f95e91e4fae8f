"""What a URDF says beside its dynamics: which joints make an arm, and what drives them."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

from leaderless_consensus.errors import SettingError
from leaderless_consensus.scenario.presets import PLUGINS, PRESETS

_MOVABLE = ("revolute", "continuous", "prismatic")
_FRANKA_IN_GAZEBO = "franka_gazebo_hardware/GazeboGravityCompensationSystem"
#: The command interfaces that take a torque. The last is Trossen's.
TORQUE_INTERFACES = ("effort", "external_effort")


class Robot:
    """One description, which may hold several arms."""

    def __init__(self, urdf: str) -> None:
        self.urdf = urdf
        try:
            self._root = ElementTree.fromstring(urdf.strip())
        except ElementTree.ParseError as error:
            raise SettingError("model.path", f"is not valid XML: {error}") from error
        self.name = self._root.get("name", "")
        self._joints = self._root.findall("joint")

    def arms(self) -> list[list[str]]:
        """Return each chain of joints from the base to a branch, such as a gripper's fingers."""
        children = {_link(joint, "child") for joint in self._joints}
        if len(children) < len(self._joints):
            raise SettingError("model.path", "is not a tree: a link is the child of two joints")
        bases = dict.fromkeys(_link(joint, "parent") for joint in self._joints)
        firsts = [j for base in bases if base not in children for j in self._next(base)]
        if not (arms := [arm for first in firsts if (arm := self._chain(first))]):
            raise SettingError("model.path", "is not a URDF with a joint that moves")
        return arms

    def plugin(self, joint: str) -> str:
        """Return the ros2_control hardware plugin that drives a joint, or nothing."""
        system = self._system(joint)
        return "" if system is None else system.findtext("hardware/plugin", "").strip()

    def preset(self, joint: str) -> str | None:
        """Return the preset of a joint's plugin, if it is a known one."""
        plugin = self.plugin(joint)
        return "gazebo" if plugin == _FRANKA_IN_GAZEBO else PLUGINS.get(plugin)

    def compensates_gravity(self, joint: str) -> bool | None:
        """Return what is known of the driver of a joint, and None if nothing is."""
        preset = self.preset(joint)
        if preset == "gazebo":
            switches = (("gravity", ("false", "0")), ("turnGravityOff", ("true", "1")))
            for tag, off in switches:
                found = self._root.findall(f"gazebo//{tag}")
                if any((element.text or "").strip().lower() in off for element in found):
                    return None
            return self.plugin(joint) == _FRANKA_IN_GAZEBO
        return PRESETS[preset].get("compensates_gravity") if preset else None

    def without_torque(self, joints: Sequence[str]) -> list[str]:
        """Return the joints that ros2_control lists with no command interface for a torque."""
        return [
            name
            for joint in self._root.findall("ros2_control/joint")
            if (name := joint.get("name", "")) in joints
            and not any(
                c.get("name") in TORQUE_INTERFACES for c in joint.findall("command_interface")
            )
        ]

    def _system(self, joint: str) -> ElementTree.Element | None:
        for system in self._root.findall("ros2_control"):
            if any(listed.get("name") == joint for listed in system.findall("joint")):
                return system
        return None

    def _next(self, link: str | None) -> list[ElementTree.Element]:
        """The movable joints on a link, and on the links that are fixed to it."""
        found = []
        for joint in (joint for joint in self._joints if _link(joint, "parent") == link):
            found += [joint] if joint.get("type") in _MOVABLE else self._next(_link(joint, "child"))
        return found

    def _chain(self, first: ElementTree.Element) -> list[str]:
        """A chain also ends at a joint that mimics another, or is on other hardware."""
        chain, ahead, system = [], [first], self._system(first.get("name", ""))
        while len(ahead) == 1 and ahead[0].find("mimic") is None:
            if self._system(name := ahead[0].get("name", "")) is not system:
                break
            chain.append(name)
            ahead = self._next(_link(ahead[0], "child"))
        return chain


def _link(joint: ElementTree.Element, end: str) -> str | None:
    return next((element.get("link") for element in joint.findall(end)), None)
