"""Reduce a URDF to the dynamics of one arm, as plain XML that any engine can load."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

from leaderless_consensus.errors import SettingError

_MOVABLE = ("revolute", "continuous", "prismatic")
_KEPT = {"link": ("inertial",), "joint": ("parent", "child", "origin", "axis", "limit", "dynamics")}


def reduce_urdf(text: str, joints: Sequence[str] | None) -> tuple[str, list[str]]:
    """Return the URDF without geometry and with other joints locked at 0, and the joints kept.

    Without `joints`, these run from the base to the first branch, such as a gripper's fingers.
    """
    try:
        robot = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise SettingError("model.path", f"is not valid XML: {error}") from error
    for element in list(robot):
        if element.tag not in _KEPT:
            robot.remove(element)
    movable = [j.get("name", "") for j in robot.findall("joint") if j.get("type") in _MOVABLE]
    if robot.tag != "robot" or not movable:
        raise SettingError("model.path", "is not a URDF with a joint that moves")
    chosen = list(joints or _trunk(robot))
    for name in chosen:
        if name not in movable:
            problem = f"the URDF has no movable joint '{name}'; it has {', '.join(movable)}"
            raise SettingError("model.joints", problem)
    for element in robot:
        for child in [child for child in element if child.tag not in _KEPT[element.tag]]:
            element.remove(child)
        if element.tag == "joint" and element.get("name") not in chosen:
            element.set("type", "fixed")
    for element in robot.iter():
        element.text = element.tail = None
    return ElementTree.tostring(robot, encoding="unicode"), chosen


def _trunk(robot: ElementTree.Element) -> list[str]:
    def link(joint: ElementTree.Element, end: str) -> str | None:
        return next((element.get("link") for element in joint.findall(end)), None)

    unused = robot.findall("joint")
    links = {link(joint, "parent") for joint in unused} - {link(joint, "child") for joint in unused}
    trunk: list[str] = []
    while True:
        attached = [joint for joint in unused if link(joint, "parent") in links]
        rigid = [joint for joint in attached if joint.get("type") not in _MOVABLE]
        if not rigid and len(attached) != 1:
            break
        if not rigid:
            trunk.append(attached[0].get("name", ""))
            links = set()
        for joint in rigid or attached:
            links.add(link(joint, "child"))
            unused.remove(joint)
    if not trunk:
        raise SettingError("model.joints", "the URDF branches at its base; list the arm's joints")
    return trunk
