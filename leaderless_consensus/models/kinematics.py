"""The forward kinematics and the Jacobian of one link, in the world frame."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.description.transforms import rotation
from leaderless_consensus.description.tree import suggestion
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.kernel import Cube, Indices, Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array


class KinematicChain:
    """The joints from the base to a link, as arrays for `chain_pose`.

    The limit look-ahead needs hundreds of poses within a control step. So this is a kernel, and not
    a call to Pinocchio for each pose.

    Attributes:
        steps: (k + 1, 4, 4), for k moving joints. The first three rows of `steps[j]` are a fixed
            transform, after which joint j moves about or along z. The last row has the joint's
            multiplier, its offset, and 1 if it is prismatic.
        leaders: The index in q of the controlled joint that moves each of the k joints.
        can_orient: Whether it has the six joints that it takes to hold the link's orientation too.
        length: The distances from joint to joint and on to the link, added up, in m.
    """

    def __init__(self, robot: ReducedRobot, base: Array, link: str) -> None:
        tree, steps, leaders, fixed = robot.tree, [], [], base
        if link not in tree.links:
            hint = suggestion(link, tree.links) or f"The arm ends in '{robot.payload_link}'."
            raise SettingError("output.tool", f"the URDF has no link '{link}'. {hint}")
        for joint in tree.path(link):
            origin, (xyz, rpy) = np.eye(4), joint.origin_at(robot.locked.get(joint.name, 0.0))
            origin[:3, :3], origin[:3, 3] = rotation(rpy), xyz
            fixed = fixed @ origin
            if joint.name in robot.coupling:
                leader, multiplier, offset = robot.coupling[joint.name]
                turn = _with_z_along(joint.axis)
                steps.append(
                    [*(fixed @ turn)[:3], [multiplier, offset, joint.type == "prismatic", 0]]
                )
                leaders.append(robot.joints.index(leader))
                fixed = turn.T
        if not leaders:
            raise SettingError("output.tool", f"no controlled joint moves the link '{link}'")
        self.steps = np.array([*steps, [*fixed[:3], np.zeros(4)]], dtype=float)
        self.leaders, self.size = np.array(leaders, dtype=np.intp), len(robot.joints)
        self.can_orient = len(set(leaders)) >= 6
        self.length = max(float(np.linalg.norm(self.steps[1:, :3, 3], axis=1).sum()), 0.1)

    def at(self, q: Array) -> tuple[Array, Array]:
        """Return the pose [R | p], (..., 3, 4), and the Jacobian, (..., 6, n), for q, (..., n)."""
        flat = np.array(q, dtype=float).reshape(-1, self.size)
        pose, J = np.zeros((len(flat), 3, 4)), np.zeros((len(flat), 6, self.size))
        bind(chain_pose, self.steps, self.leaders, flat, pose, J)()
        return pose.reshape(*np.shape(q)[:-1], 3, 4), J.reshape(*np.shape(q)[:-1], 6, self.size)


def _with_z_along(axis: Array) -> Array:
    z = axis / np.linalg.norm(axis)
    x = np.cross(np.eye(3)[np.abs(z).argmin()], z)
    x /= np.linalg.norm(x)
    turn = np.eye(4)
    turn[:3, :3] = np.transpose((x, np.cross(z, x), z))
    return turn


@kernel
def chain_pose(steps: Cube, leaders: Indices, q: Vector, pose: Matrix, J: Matrix) -> None:
    """Set pose = T_0 Z(x_0) T_1 ... Z(x_k−1) T_k, and the Jacobian J with (ṗ, ω) = J q̇.

    Z turns about z, or slides along it, by x_j = multiplier_j q[leader_j] + offset_j.
    """
    for i in range(6):
        for c in range(q.shape[0]):
            J[i, c] = 0.0
    for i in range(3):
        for c in range(4):
            pose[i, c] = steps[0, i, c]
    for j in range(leaders.shape[0]):
        joint, multiplier = leaders[j], steps[j, 3, 0]
        x, slides = multiplier * q[joint] + steps[j, 3, 1], steps[j, 3, 2]
        for i in range(3):  # the velocity that it gives to the point at the world's origin
            a, b = (i + 1) % 3, (i + 2) % 3
            lever = pose[a, 3] * pose[b, 2] - pose[b, 3] * pose[a, 2]
            J[i, joint] += multiplier * (pose[i, 2] if slides else lever)
            J[3 + i, joint] += 0.0 if slides else multiplier * pose[i, 2]
        cos, sin = 1.0 if slides else math.cos(x), 0.0 if slides else math.sin(x)
        for i in range(3):
            u, v = cos * pose[i, 0] + sin * pose[i, 1], cos * pose[i, 1] - sin * pose[i, 0]
            w, p = pose[i, 2], pose[i, 3] + slides * x * pose[i, 2]
            for c in range(4):
                pose[i, c] = (
                    u * steps[j + 1, 0, c] + v * steps[j + 1, 1, c] + w * steps[j + 1, 2, c]
                )
            pose[i, 3] += p
    for i in range(3):
        a, b = (i + 1) % 3, (i + 2) % 3
        for c in range(q.shape[0]):
            J[i, c] += J[3 + a, c] * pose[b, 3] - J[3 + b, c] * pose[a, 3]
