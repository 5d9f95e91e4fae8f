"""The properties of an arm by which its flaws are sized."""

from dataclasses import dataclass

import numpy as np

from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.simulation.plants.rigid_bodies import (
    MujocoBodies,
    RegressorBodies,
    rigid_bodies,
)
from leaderless_consensus.utils.arrays import Array, Numbers, bounds, per_joint
from leaderless_consensus.utils.block import Block, takes_positions

#: The torque that an arm needs holds it in its worst pose, and gives this acceleration, in rad/s².
_NEEDED_ACCELERATION = 10.0
#: The same for a user's model, which may be as slow as a ship. Its pose is that of the start.
_OWN_MODEL_ACCELERATION = 1.0
#: Torque limits over this many times the need are placeholders.
_IMPLAUSIBLE = 20.0
#: A motor that was chosen for the arm would have about this many times the need.
_RESERVE = 3.0


@dataclass(frozen=True)
class ArmScale:
    """How strong and how heavy a simulated arm is.

    Attributes:
        limit: Each joint's torque limit, (n,): the URDF's, else the scenario's, else a guess.
        guessed: Whether that is the guess, because the others are missing or are placeholders.
        rotor: The rotor inertia, (n,), or None if the scenario does not give it.
        friction: The viscous and the Coulomb friction, (2, n).
        tool: The tool's position in the payload link's frame, (3,). None without a URDF.
        servo: Whether the arm takes positions.
        own_model: Whether its model is a user's class.
    """

    limit: Array
    guessed: bool
    rotor: Array | None
    friction: Array
    tool: Array | None
    servo: bool
    own_model: bool = False


def arm_scale(block: Block, peak_torque: Numbers = 0.0) -> ArmScale:
    """Return the scale of the arm in an agent's block.

    A user's model is taken to need at least `peak_torque`, which is that of the agreed motion.
    """
    plant, n = block["plant"], len(block["model"]["joints"])
    default_model = build_model({k: v for k, v in block["model"].items() if k != "armature"})
    bodies = rigid_bodies(block)
    own_model = isinstance(bodies, RegressorBodies)

    def needed(pose: Array, acceleration: float) -> Array:
        inertia, weight = bodies.dynamics(np.array((pose, np.zeros(n))))
        return np.abs(weight) + acceleration * inertia.diagonal()

    if own_model:  # it may be singular in other poses, and each joint may have another unit
        need = np.maximum(needed(plant["q0"], _OWN_MODEL_ACCELERATION), peak_torque)
        plausible = np.finfo(float).max
    else:
        angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (64, n))
        poses = np.where(default_model.revolute, angles, plant["q0"])
        need = np.full(n, max(needed(pose, _NEEDED_ACCELERATION).max() for pose in poses))
        plausible = _IMPLAUSIBLE * need[0]
    stated = default_model.limits.get("torque"), block.get("limits", {}).get("torque")
    if own_model:  # the scenario's limits already include the class's
        stated = None, stated[1]
    limits = [bounds("limits.torque", limit, n) for limit in stated]
    limits = [limit for limit in limits if limit.max() <= plausible]
    rotor = per_joint("plant.armature", plant.get("armature", 0), n)
    rotor_given = (
        (rotor != default_model.armature).any()
        if isinstance(default_model, Urdf)
        else "armature" in plant
    )
    given = plant.get("friction", {})
    kinds = zip(("viscous", "coulomb"), bodies.friction, strict=True)
    return ArmScale(
        limit=limits[0] if limits else _RESERVE * need,
        guessed=not limits,
        rotor=rotor if rotor_given else None,
        friction=np.array([np.full(n, given.get(key, value), dtype=float) for key, value in kinds]),
        tool=bodies.tool if isinstance(bodies, MujocoBodies) else None,
        servo=takes_positions(block),
        own_model=own_model,
    )
