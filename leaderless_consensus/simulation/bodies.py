"""An arm's links alone, with no rotors and no friction: M(q) q̈ + bias(q, q̇) = τ."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.extras import require
from leaderless_consensus.scenario.scenario import Block
from leaderless_consensus.simulation.mujoco_arm import PAYLOAD, MujocoArm


class TwoLinkBodies:
    """The links of a two-link arm.

    Attributes:
        friction: The viscous and Coulomb friction of the arm's description, (2, n).
    """

    def __init__(self, block: Block) -> None:
        self._parameters, self._gravity = block["plant"]["parameters"], block["model"]["gravity"]
        self.friction = np.zeros((2, 2))

    def dynamics(self, state: Array) -> tuple[Array, Array]:
        """Return M and the bias torque for q and q̇, (2, n)."""
        (a1, a2, a3, a4, a5), ((q1, q2), (v1, v2)) = self._parameters, state.tolist()
        c, s = a3 * math.cos(q2), a3 * math.sin(q2)
        upper, lower = self._gravity * a4 * math.cos(q1), self._gravity * a5 * math.cos(q1 + q2)
        bias = upper + lower - s * v2 * (2 * v1 + v2), lower + s * v1 * v1
        return np.array(((a1 + a2 + 2 * c, a2 + c), (a2 + c, a2))), np.array(bias)


class MujocoBodies:
    """The links of a URDF arm, and its payload.

    Attributes:
        friction: The viscous and Coulomb friction of the arm's description, (2, n).
        tool: The farthest origin of a link that is fixed to the last joint, in that joint's frame.
    """

    def __init__(self, block: Block) -> None:
        self._mujoco = mujoco = require("mujoco", "arms", "The MuJoCo plant")
        arm = MujocoArm(block)
        self._model, self._data, self._dofs = model, data, dofs = arm.model, arm.data, arm.dofs
        self.friction = np.array((model.dof_damping[dofs], model.dof_frictionloss[dofs]))
        model.dof_armature[:] = model.dof_damping[:] = model.dof_frictionloss[:] = 0
        self._q, self._qd, self._bias = data.qpos, data.qvel, data.qfrc_bias
        self._M, self._order = np.zeros((model.nv, model.nv)), model.nv * dofs[:, None] + dofs
        self._fill = partial(mujoco.mj_fullM, model, data, self._M)
        try:
            self._fill()
        except TypeError:  # earlier releases take the sparse matrix
            self._fill = partial(mujoco.mj_fullM, model, self._M, data.qM)
        mujoco.mj_kinematics(model, data)
        self._last = last = data.body(model.dof_bodyid[dofs[-1]])
        fixed = [data.body(i) for i in np.flatnonzero(model.body_weldid == last.id)]
        arms = [body.xpos - last.xpos for body in fixed if body.name != PAYLOAD]
        self.tool = max(arms, key=lambda arm: arm @ arm) @ last.xmat.reshape(3, 3)

    def dynamics(self, state: Array) -> tuple[Array, Array]:
        """Return M and the bias torque for q and q̇, (2, n)."""
        self._q[self._dofs], self._qd[self._dofs] = state[0], state[1]
        self._mujoco.mj_fwdPosition(self._model, self._data)
        self._mujoco.mj_fwdVelocity(self._model, self._data)
        self._fill()
        return self._M.take(self._order), self._bias.take(self._dofs)

    def tool_jacobian(self) -> Array:
        """Return the tool's velocity in the base's frame for each q̇, (3, n), at the last state."""
        last, jacobian = self._last, np.zeros((3, self._model.nv))
        point = last.xpos + last.xmat.reshape(3, 3) @ self.tool
        self._mujoco.mj_jac(self._model, self._data, jacobian, None, point, last.id)
        return jacobian[:, self._dofs]
