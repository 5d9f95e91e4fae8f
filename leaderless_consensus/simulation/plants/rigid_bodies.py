"""An arm's links alone, with no rotors and no friction: M(q) q̈ + bias(q, q̇) = τ.

The bias torque is the paper's C q̇ + G.
"""

import math
from functools import partial

import numpy as np

from leaderless_consensus.errors import RunError
from leaderless_consensus.models.strict_model import StrictModel, pose_text
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.simulation.plants.mujoco_model import MujocoModel
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: A state with an entry this large has diverged, and a user's model is not to blame for it.
_DIVERGED = 1e12


class TwoLinkBodies:
    """The links of a two-link arm, with the M, C and G of the paper's section V.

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


class RegressorBodies:
    """A user's model under its true Θ: the bias is Y(q, q̇, q̇, 0) Θ, and M is ∂(Y Θ)/∂q̈_r.

    The bias includes any damping that the model has.

    Attributes:
        model: The user's model. If it fails, it raises a `RunError`.
        friction: No friction, (2, n).
    """

    def __init__(self, block: Block) -> None:
        self._prefix = f"the simulated {block['model']['class']} failed: "
        self.model = StrictModel(build_model(block["model"]), RunError, self._prefix)
        self._theta, n = np.array(block["plant"]["parameters"], dtype=float), len(self.model.joints)
        self._accelerations = np.eye(n + 1, n, -1)
        self.friction = np.zeros((2, n))

    def dynamics(self, state: Array) -> tuple[Array, Array]:
        """Return M and the bias torque for q and q̇, (2, n)."""
        q, qd = state
        if not np.abs(state).max() < _DIVERGED:
            return np.eye(len(q)), np.full(len(q), np.nan)
        Y = [self.model.regressor(q, qd, qd, qdd) for qdd in self._accelerations]
        M = ((Y[1:] - Y[0]) @ self._theta).T
        try:
            np.linalg.cholesky(M + M.T)
        except np.linalg.LinAlgError:
            problem = f"its inertia matrix is not positive definite at {pose_text(q)}"
            raise RunError(self._prefix + problem) from None
        return M, Y[0] @ self._theta

    def fastest_rate(self, state: Array, damping: Array | float = 0.0) -> float:
        """Return the largest |eigenvalue| of the free motion near a state, in 1/s.

        `damping` is further viscous friction on each joint.
        """
        (M, bias), n, nudge = self.dynamics(state), state.shape[1], 1e-6
        moved = state + nudge * np.eye(2 * n).reshape(-1, 2, n)
        slopes = np.array([self.dynamics(near)[1] - bias for near in moved]).T / nudge
        slopes[:, n:] += damping * np.eye(n)
        jacobian = np.vstack((np.eye(n, 2 * n, n), -np.linalg.solve(M, slopes)))
        return float(np.abs(np.linalg.eigvals(np.nan_to_num(jacobian))).max())


class MujocoBodies:
    """The links of a URDF arm, and its payload. Mimic joints add to the joints that they follow.

    Attributes:
        friction: The viscous and Coulomb friction of the arm's description, (2, n).
        tool: The farthest origin among `MujocoModel.tools`, in the frame of the payload's link.
        coupled: Whether the arm has mimic joints.
    """

    def __init__(self, block: Block) -> None:
        self._arm = arm = MujocoModel(block)
        mujoco, model, dofs, self.coupled = arm.mujoco, arm.model, arm.dofs, arm.coupled
        self._data = data = mujoco.MjData(model)
        ratios = np.abs(arm.coupling)
        self.friction = np.array((model.dof_damping @ ratios**2, model.dof_frictionloss @ ratios))
        model.dof_damping[:] = model.dof_frictionloss[:] = 0
        # MuJoCo factorises M, which for links alone may be singular. So it gets M + I.
        model.dof_armature[:] = 1
        mujoco.mj_setConst(model, data)
        self._added_inertia = arm.coupling.T @ arm.coupling
        self._q, self._qd, self._bias = data.qpos, data.qvel, data.qfrc_bias
        self._M, self._order = np.zeros((model.nv, model.nv)), model.nv * dofs[:, None] + dofs
        self._position = partial(mujoco.mj_fwdPosition, model, data)
        self._velocity = partial(mujoco.mj_fwdVelocity, model, data)
        self._fill = partial(mujoco.mj_fullM, model, data, self._M)
        try:
            self._fill()
        except TypeError:  # earlier releases take the sparse matrix
            self._fill = partial(mujoco.mj_fullM, model, self._M, data.qM)
        mujoco.mj_kinematics(model, data)
        self._carrier = carrier = data.body(arm.carrier)
        offsets = data.xpos[[carrier.id, *arm.tools]] - carrier.xpos
        self.tool = max(offsets, key=lambda offset: offset @ offset) @ carrier.xmat.reshape(3, 3)

    def dynamics(self, state: Array) -> tuple[Array, Array]:
        """Return M and the bias torque for q and q̇, (2, n)."""
        dofs, coupling = self._arm.dofs, self._arm.coupling
        if self.coupled:
            self._q[:], self._qd[:] = coupling @ state[0] + self._arm.shift, coupling @ state[1]
        else:
            self._q[dofs], self._qd[dofs] = state[0], state[1]
        self._position()
        self._velocity()
        self._fill()
        if self.coupled:
            return coupling.T @ self._M @ coupling - self._added_inertia, self._bias @ coupling
        return self._M.take(self._order) - self._added_inertia, self._bias.take(dofs)

    def tool_jacobian(self) -> Array:
        """Return the tool's linear Jacobian in the base's frame, (3, n), at the last state."""
        arm, carrier, jacobian = self._arm, self._carrier, np.zeros((3, len(self._M)))
        point = carrier.xpos + carrier.xmat.reshape(3, 3) @ self.tool
        arm.mujoco.mj_jac(arm.model, self._data, jacobian, None, point, carrier.id)
        return jacobian @ arm.coupling


Bodies = TwoLinkBodies | RegressorBodies | MujocoBodies


def rigid_bodies(block: Block) -> Bodies:
    """Return the links of the simulated arm in an agent's block."""
    if block["plant"]["engine"] == "regressor":
        return RegressorBodies(block)
    return MujocoBodies(block) if block["plant"]["engine"] == "mujoco" else TwoLinkBodies(block)
