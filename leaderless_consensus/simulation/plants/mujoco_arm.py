"""A URDF arm that MuJoCo integrates, so that the plant shares no dynamics with the controller."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.kernels.kernel import Indices, Matrix, Vector, bind, kernel
from leaderless_consensus.simulation.plants.disturbance import Disturbance
from leaderless_consensus.simulation.plants.mujoco_model import MujocoModel
from leaderless_consensus.simulation.plants.rigid_bodies import MujocoBodies
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: The longest Runge-Kutta step, in seconds.
_MAX_STEP = 0.0025
#: The fastest decay rate that damping may give, in 1/s. Runge-Kutta diverges from 2.78 / step.
_MAX_DECAY = 2 / _MAX_STEP
#: An inertia below this counts as zero, in kg·m² or kg.
_MIN_INERTIA = 1e-13


def suits_runge_kutta(name: str, block: Block) -> bool:
    """Tell whether a `MujocoArm` can simulate an agent's URDF arm.

    It cannot with a mimic joint, or with damping that makes the equations stiff in some pose.
    Those need a `GearedArm`, which couples joints exactly and is stable under any damping.

    Raises:
        ScenarioError: If the arm can move with no inertia, where it starts.
    """
    plant, bodies = block["plant"], MujocoBodies(block)
    start = np.array(plant["q0"], dtype=float)
    rest = np.zeros_like(start)
    rotor = rest + plant["armature"]
    viscous = rest + plant.get("friction", {}).get("viscous", bodies.friction[0])
    moments, motions = np.linalg.eigh(bodies.dynamics(np.array((start, rest)))[0] + np.diag(rotor))
    if moments[0] < _MIN_INERTIA:
        joint = block["model"]["joints"][np.abs(motions[:, 0]).argmax()]
        raise ScenarioError(
            f"{name} cannot be simulated: at plant.q0, {joint} can move with no inertia. "
            "Set plant.armature above 0 for that joint, or give its link an <inertial>."
        )
    if bodies.coupled:
        return False
    spare = rotor - viscous / _MAX_DECAY
    poses = start, rest, *np.random.default_rng(0).uniform(-np.pi, np.pi, (64, len(start)))
    inertias = (bodies.dynamics(np.array((q, rest)))[0] + np.diag(spare) for q in poses)
    return spare.min() > _MIN_INERTIA or all(
        np.linalg.eigvalsh(M)[0] > _MIN_INERTIA for M in inertias
    )


class MujocoArm:
    """M q̈ + C q̇ + G = τ + d, the plant of the paper's section II, with rotors and friction.

    It has no contacts, and no joint stops that could hide a crossed limit. It takes only an arm
    that `suits_runge_kutta`.

    Attributes:
        start: The first q and q̇, (2, n).
    """

    def __init__(self, block: Block) -> None:
        arm, plant = MujocoModel(block), block["plant"]
        if arm.coupled:
            raise ValueError("MuJoCo cannot hold a mimic joint exactly; use a GearedArm")
        self._mujoco, self.model, self.dofs = mujoco, model, _ = arm.mujoco, arm.model, arm.dofs
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
        model.dof_armature[self.dofs] = plant["armature"]
        friction = plant.get("friction", {})
        for key, values in (("viscous", model.dof_damping), ("coulomb", model.dof_frictionloss)):
            values[self.dofs] = friction.get(key, values[self.dofs])
        if not model.dof_frictionloss.any():  # its only kind of constraint
            model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
        self.data = data = mujoco.MjData(model)
        mujoco.mj_setConst(model, data)
        self.disturbance = Disturbance(plant["disturbance"])
        self.start = np.array((plant["q0"], plant["qd0"]), dtype=float)
        resets = (getattr(mujoco.mjtWarning, f"mjWARN_BADQ{x}") for x in ("POS", "VEL", "ACC"))
        self._options, self._resets = model.opt, [data.warning[kind] for kind in resets]
        self._state, self._tau = self.start.copy(), np.zeros(len(self.dofs))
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
            try:
                self._mujoco.mj_step(self.model, self.data)
            except self._mujoco.FatalError:  # a matrix that it cannot factorise
                return np.full_like(state, np.inf)
            self._read()
        position, velocity, acceleration = self._resets
        if position.number or velocity.number or acceleration.number:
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
