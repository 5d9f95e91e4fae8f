"""A URDF arm in MuJoCo, so that the controller meets physics that it does not share."""

from __future__ import annotations

import math
from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.extras import require
from leaderless_consensus.kernels.kernel import Indices, Matrix, Vector, bind, kernel
from leaderless_consensus.scenario.build import build_urdf
from leaderless_consensus.scenario.scenario import Block
from leaderless_consensus.simulation.disturbance import Disturbance

#: The longest Runge-Kutta step, in seconds.
_MAX_STEP = 0.0025
#: The name of the payload's link.
PAYLOAD = "_payload"


class MujocoArm:
    """One arm, with no contacts and no joint stops that could hide a crossed limit.

    Attributes:
        start: The first q and q̇, (2, n).
    """

    def __init__(self, block: Block) -> None:
        self._mujoco = mujoco = require("mujoco", "arms", "The MuJoCo plant")
        plant, joints = block["plant"], block["model"]["joints"]
        try:
            self.model = model = mujoco.MjModel.from_xml_string(_xml(block))
        except ValueError as error:
            raise ScenarioError(f"MuJoCo cannot load the URDF of {joints[0]}: {error}") from error
        self.dofs = np.array([model.joint(name).dofadr[0] for name in joints], dtype=np.intp)
        model.opt.gravity[:] = build_urdf(block["model"]).gravity_vector
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
        model.jnt_limited[:] = False
        model.dof_armature[self.dofs] = plant["armature"]
        friction = plant.get("friction", {})
        for key, values in (("viscous", model.dof_damping), ("coulomb", model.dof_frictionloss)):
            values[self.dofs] = friction.get(key, values[self.dofs])
        self.data = data = mujoco.MjData(model)
        mujoco.mj_setConst(model, data)
        self.disturbance = Disturbance(plant["disturbance"])
        self.start = np.array((plant["q0"], plant["qd0"]), dtype=float)
        self._options, self._resets = model.opt, data.warning[mujoco.mjtWarning.mjWARN_BADQACC]
        self._state, self._tau = self.start.copy(), np.zeros(len(joints))
        shared = self.dofs, self._state, data.qpos, data.qvel
        self._write = bind(_to_mujoco, *shared, self._tau, self.disturbance.d, data.qfrc_applied)
        self._read = bind(_from_mujoco, *shared)

    def advance(self, t: float, h: float, state: Array, tau: Array) -> Array:
        """Return the state at `t + h`, from the one at `t` and a constant torque."""
        count = math.ceil(h / _MAX_STEP - 1e-6)
        self._options.timestep = h = h / count
        self._state[...], self._tau[...] = state, tau
        for i in range(count):
            self.disturbance.update(t + (i + 0.5) * h)
            self._write()
            self._mujoco.mj_step(self.model, self.data)
            self._read()
        if self._resets.number:
            return np.full_like(state, np.inf)  # MuJoCo has silently reset the arm
        return self._state.copy()


@kernel
def _to_mujoco(
    dofs: Indices, x: Matrix, qpos: Vector, qvel: Vector, tau: Vector, d: Vector, applied: Vector
) -> None:
    """Set (qpos, qvel, applied)[dofs] = (q, q̇, τ + d), for x = (q, q̇)."""
    for i in range(dofs.shape[0]):
        qpos[dofs[i]], qvel[dofs[i]], applied[dofs[i]] = x[0, i], x[1, i], tau[i] + d[i]


@kernel
def _from_mujoco(dofs: Indices, x: Matrix, qpos: Vector, qvel: Vector) -> None:
    """Set x = (qpos, qvel)[dofs]."""
    for i in range(dofs.shape[0]):
        x[0, i], x[1, i] = qpos[dofs[i]], qvel[dofs[i]]


def _xml(block: Block) -> str:
    robot = ElementTree.fromstring(build_urdf(block["model"]).urdf)
    SubElement(SubElement(robot, "mujoco"), "compiler", balanceinertia="true", fusestatic="false")
    for limit in robot.iter("limit"):  # unused, and MuJoCo warns into a file if they are equal
        limit.attrib = {k: v for k, v in limit.items() if k not in ("lower", "upper")}
    if payload := block["plant"].get("payload"):
        joints = {joint.get("name"): joint for joint in robot.findall("joint")}
        (last_link,) = joints[block["model"]["joints"][-1]].findall("child")
        inertial = SubElement(SubElement(robot, "link", name=PAYLOAD), "inertial")
        SubElement(inertial, "origin", xyz=" ".join(map(str, payload.get("position", [0, 0, 0]))))
        SubElement(inertial, "mass", value=str(payload.get("mass", 0)))
        point = dict.fromkeys(("ixx", "iyy", "izz"), "1e-9") | dict.fromkeys(
            ("ixy", "ixz", "iyz"), "0"
        )
        SubElement(inertial, "inertia", point)
        mount = SubElement(robot, "joint", name=PAYLOAD, type="fixed")
        SubElement(mount, "parent", last_link.attrib)
        SubElement(mount, "child", link=PAYLOAD)
    return ElementTree.tostring(robot, encoding="unicode")
