"""Load a checked URDF into MuJoCo, with every mass and inertia just as it is written."""

from __future__ import annotations

import logging
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.extras import require
from leaderless_consensus.robot.link import MOMENTS
from leaderless_consensus.robot.reduced import Reduced
from leaderless_consensus.scenario.scenario import Block

#: The name of the payload's body and joint.
PAYLOAD = "payload"
#: Goes before the URDF's names, so that none is `PAYLOAD` or MuJoCo's own "world".
PREFIX = "urdf/"
#: MuJoCo takes a smaller mass or moment for none, in kg or kg·m².
_LEAST = 1e-11


class _Inertial(NamedTuple):
    """A link's mass, and its inertia about `centre` in axes that are turned by `rpy`."""

    mass: float
    centre: Array
    rpy: Array
    tensor: Array


#: Off the link's origin and axes, so that MuJoCo compiles no shortcut that depends on its values.
_STAND_IN = _Inertial(1.0, np.full(3, 0.1), np.full(3, 0.3), np.diag((2.0, 3.0, 4.0)))


def load(robot: Reduced, payload: Block | None) -> Any:
    """Return the MjModel, with no limits and with mimic joints free. It needs `mj_setConst`.

    MuJoCo's compiler refuses a massless link, a point mass and a thin rod, though its dynamics are
    right for them. So it compiles a stand-in, which is then overwritten.
    """
    mujoco = require("mujoco", "arms", "The MuJoCo plant")
    if mujoco.get_mju_user_warning() is None:  # else it writes MUJOCO_LOG.TXT where it runs
        mujoco.set_mju_user_warning(logging.getLogger(__name__).debug)
    root = _bare(robot.urdf())
    inertials = {
        PREFIX + name: _Inertial(link.mass, link.xyz, link.rpy, link.inertia)
        for name, link in robot.tree.links.items()
    }
    if payload:
        inertials[PAYLOAD] = _attach(root, PREFIX + robot.payload_link, payload)
    unusual = {name: one for name, one in inertials.items() if not _ordinary(one)}
    for link in root.findall("link"):
        if link.get("name") in unusual:
            _write(link, _STAND_IN)
    try:
        model = mujoco.MjModel.from_xml_string(ElementTree.tostring(root, encoding="unicode"))
    except (ValueError, mujoco.FatalError) as error:
        cause = " ".join(str(error).replace(PREFIX, "").split())
        raise ScenarioError(
            f"the description of '{root.get('name')}' passed its checks, but MuJoCo "
            f"{mujoco.__version__} cannot simulate it ({cause}). Please report it, with the file."
        ) from error
    for name, inertial in unusual.items():
        _overwrite(mujoco, model.body(name), inertial)
    return model


def _bare(urdf: str) -> Element:
    robot = ElementTree.fromstring(urdf)
    for element in robot:
        element.set("name", PREFIX + element.get("name", ""))
    for joint in robot.findall("joint"):
        for child in list(joint):
            if child.tag == "limit":
                joint.remove(child)
            elif child.tag in ("parent", "child"):
                child.set("link", PREFIX + child.get("link", ""))
    SubElement(SubElement(robot, "mujoco"), "compiler", fusestatic="false")
    return robot


def _attach(robot: Element, carrier: str, payload: Block) -> _Inertial:
    place = np.array(payload.get("position", (0, 0, 0)), dtype=float)
    point = _Inertial(payload.get("mass", 0), place, np.zeros(3), 1e-9 * np.eye(3))
    _write(SubElement(robot, "link", name=PAYLOAD), point)
    mount = SubElement(robot, "joint", name=PAYLOAD, type="fixed")
    SubElement(mount, "parent", link=carrier)
    SubElement(mount, "child", link=PAYLOAD)
    return point


def _ordinary(inertial: _Inertial) -> bool:
    if inertial.rpy.any():  # MuJoCo 3.1 misreads turned axes
        return False
    least, middle, most = np.linalg.eigvalsh(inertial.tensor)
    return bool(min(inertial.mass, least + middle - (1 + 1e-9) * most) > _LEAST)


def _write(link: Element, inertial: _Inertial) -> None:
    del link[:]
    element = SubElement(link, "inertial")
    xyz, rpy = (" ".join(map(str, part.tolist())) for part in (inertial.centre, inertial.rpy))
    SubElement(element, "origin", xyz=xyz, rpy=rpy)
    SubElement(element, "mass", value=str(inertial.mass))
    moments = map(str, inertial.tensor[np.triu_indices(3)].tolist())
    SubElement(element, "inertia", dict(zip(MOMENTS, moments, strict=True)))


def _overwrite(mujoco: Any, body: Any, inertial: _Inertial) -> None:
    moments, axes = np.linalg.eigh(inertial.tensor)
    mujoco.mju_mat2Quat(body.iquat, (axes * np.linalg.det(axes)).ravel())
    for axis, angle in zip(np.eye(3), inertial.rpy, strict=True):
        turn = np.r_[np.cos(angle / 2), np.sin(angle / 2) * axis]
        mujoco.mju_mulQuat(body.iquat, turn, body.iquat.copy())
    body.mass[:], body.ipos[:], body.inertia[:] = inertial.mass, inertial.centre, moments
