"""Compile an agent's URDF arm into a MuJoCo model, and map the arm's joints to MuJoCo's."""

import logging
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from leaderless_consensus.description.link import MOMENTS
from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.description.transforms import base_pose, gravity_at
from leaderless_consensus.errors import ScenarioError, import_extra
from leaderless_consensus.simulation.plants.stand_in_links import stand_in
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: The name of the payload's body and joint.
_PAYLOAD = "payload"
#: Goes before the URDF's names, so that none is `_PAYLOAD` or MuJoCo's own "world".
_PREFIX = "urdf/"
#: MuJoCo treats a smaller mass or moment as zero, in kg or kg·m².
_MIN_INERTIA = 1e-11


class _Inertial(NamedTuple):
    """A link's mass, and its inertia about `centre` in axes that are turned by `rpy`."""

    mass: float
    centre: Array
    rpy: Array
    tensor: Array


#: Stands in for an inertial that the compiler refuses. It lies off the link's origin and axes, so
#: that MuJoCo compiles no shortcut that depends on its values.
_PLACEHOLDER = _Inertial(1.0, np.full(3, 0.1), np.full(3, 0.3), np.diag((2.0, 3.0, 4.0)))


class MujocoModel:
    """The links of a URDF arm in the base's frame, with the plant's payload and no joint limits.

    The arm has n joints q. MuJoCo has N, because mimic joints are free joints to it. Their
    positions are coupling · q + shift.

    Attributes:
        mujoco: The library, which is an optional extra.
        model: The MjModel. The caller must run `mj_setConst` on it.
        dofs: MuJoCo's index of each of the arm's joints, (n,).
        coupling, shift: (N, n) and (N,).
        carrier: The index of the body that carries the payload.
        tools: The bodies that are fixed beyond the carrier. With `model.tip` there are none.
    """

    def __init__(self, block: Block) -> None:
        self.mujoco = import_extra("mujoco", "arms", "The MuJoCo plant")
        given = block["model"]
        robot = ReducedRobot(given["urdf"], given["joints"], given.get("tip"))
        self.model = model = _compile(self.mujoco, robot, block["plant"].get("payload"))
        model.opt.gravity[:] = gravity_at(base_pose(given.get("base")), given["gravity"])
        self.carrier = model.body(_PREFIX + robot.payload_link).id
        beyond = [] if given.get("tip") else robot.tree.below(robot.payload_link)
        links = (model.body(_PREFIX + joint.child) for joint in beyond)
        self.tools = [link.id for link in links if link.weldid == model.body_weldid[self.carrier]]
        self.dofs = np.array([self._dof(name) for name in robot.joints], dtype=np.intp)
        self.coupling, self.shift = np.zeros((model.nv, len(self.dofs))), np.zeros(model.nv)
        for name, (leader, multiplier, offset) in robot.coupling.items():
            self.coupling[self._dof(name), robot.joints.index(leader)] = multiplier
            self.shift[self._dof(name)] = offset

    @property
    def coupled(self) -> bool:
        """Whether the arm has mimic joints."""
        return len(self.dofs) < len(self.shift)

    def _dof(self, joint: str) -> int:
        return int(self.model.joint(_PREFIX + joint).dofadr[0])


def _compile(mujoco: Any, robot: ReducedRobot, payload: Block | None) -> Any:
    """Return the MjModel.

    MuJoCo's compiler refuses a massless link, a point mass and a thin rod, though its dynamics are
    right for them. So such a link is compiled with `_PLACEHOLDER`, which is then overwritten. In
    a URDF with no inertias at all, each moving joint's link is overwritten with a `stand_in`.
    """
    if mujoco.get_mju_user_warning() is None:  # else it writes MUJOCO_LOG.TXT where it runs
        mujoco.set_mju_user_warning(logging.getLogger(__name__).debug)
    root = _prepare_urdf(robot.urdf())
    inertials = {
        _PREFIX + name: _Inertial(link.mass, link.xyz, link.rpy, link.inertia)
        for name, link in robot.tree.links.items()
    }
    if payload:
        inertials[_PAYLOAD] = _attach_payload(root, _PREFIX + robot.payload_link, payload)
    refused = {name: one for name, one in inertials.items() if not _compiler_accepts(one)}
    for joint in () if robot.has_inertias else robot.coupling:
        mass, centre, tensor = stand_in(robot.tree, name := robot.tree.joints[joint].child)
        refused[_PREFIX + name] = _Inertial(mass, centre, np.zeros(3), tensor)
    for link in root.findall("link"):
        if link.get("name") in refused:
            _write_inertial(link, _PLACEHOLDER)
    try:
        model = mujoco.MjModel.from_xml_string(ElementTree.tostring(root, encoding="unicode"))
    except (ValueError, mujoco.FatalError) as error:
        cause = " ".join(str(error).replace(_PREFIX, "").split())
        raise ScenarioError(
            f"the description of '{root.get('name')}' passed its checks, but MuJoCo "
            f"{mujoco.__version__} cannot simulate it ({cause}). Please report it, with the file."
        ) from error
    for name, inertial in refused.items():
        _set_inertial(mujoco, model.body(name), inertial)
    return model


def _prepare_urdf(urdf: str) -> Element:
    """Prefix every name, remove the joint limits, and keep fixed links as bodies of their own."""
    robot = ElementTree.fromstring(urdf)
    for element in robot:
        element.set("name", _PREFIX + element.get("name", ""))
    for joint in robot.findall("joint"):
        for child in list(joint):
            if child.tag == "limit":
                joint.remove(child)
            elif child.tag in ("parent", "child"):
                child.set("link", _PREFIX + child.get("link", ""))
    SubElement(SubElement(robot, "mujoco"), "compiler", fusestatic="false")
    return robot


def _attach_payload(robot: Element, carrier: str, payload: Block) -> _Inertial:
    place = np.array(payload.get("position", (0, 0, 0)), dtype=float)
    point = _Inertial(payload.get("mass", 0), place, np.zeros(3), 1e-9 * np.eye(3))
    _write_inertial(SubElement(robot, "link", name=_PAYLOAD), point)
    mount = SubElement(robot, "joint", name=_PAYLOAD, type="fixed")
    SubElement(mount, "parent", link=carrier)
    SubElement(mount, "child", link=_PAYLOAD)
    return point


def _compiler_accepts(inertial: _Inertial) -> bool:
    if inertial.rpy.any():  # MuJoCo 3.1 misreads turned axes
        return False
    least, middle, most = np.linalg.eigvalsh(inertial.tensor)
    return bool(min(inertial.mass, least + middle - (1 + 1e-9) * most) > _MIN_INERTIA)


def _write_inertial(link: Element, inertial: _Inertial) -> None:
    del link[:]
    element = SubElement(link, "inertial")
    xyz, rpy = (" ".join(map(str, part.tolist())) for part in (inertial.centre, inertial.rpy))
    SubElement(element, "origin", xyz=xyz, rpy=rpy)
    SubElement(element, "mass", value=str(inertial.mass))
    moments = map(str, inertial.tensor[np.triu_indices(3)].tolist())
    SubElement(element, "inertia", dict(zip(MOMENTS, moments, strict=True)))


def _set_inertial(mujoco: Any, body: Any, inertial: _Inertial) -> None:
    moments, axes = np.linalg.eigh(inertial.tensor)
    mujoco.mju_mat2Quat(body.iquat, (axes * np.linalg.det(axes)).ravel())
    for axis, angle in zip(np.eye(3), inertial.rpy, strict=True):
        turn = np.r_[np.cos(angle / 2), np.sin(angle / 2) * axis]
        mujoco.mju_mulQuat(body.iquat, turn, body.iquat.copy())
    body.mass[:], body.ipos[:], body.inertia[:] = inertial.mass, inertial.centre, moments
