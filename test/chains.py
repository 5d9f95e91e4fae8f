"""Random chains, and their kinematics as a plain product of matrices."""

import numpy as np
from scipy.spatial.transform import Rotation

from test.equations import N, normal


def _steps(rng):
    turns = Rotation.from_rotvec(rng.normal(size=(6, 3))).as_matrix()
    gears = np.c_[rng.normal(size=(6, 2)), rng.choice([0, 0, 1], 6), np.zeros(6)]
    return np.concatenate((np.dstack((turns, rng.normal(size=(6, 3)))), gears[:, None]), 1)


CHAIN = {"steps": _steps, "leaders": lambda rng: rng.integers(N, size=5)}
POSE = {"pose": normal(3, 4), "J": normal(6, N)}


def _pose(steps, leaders, q):
    """It takes a complex q too."""
    pose = np.eye(4)
    for step, leader in zip(steps, [*leaders, None], strict=True):
        pose = pose @ np.vstack((step[:3], [0, 0, 0, 1]))
        if leader is not None:
            x, slides = step[3, 0] * q[leader] + step[3, 1], step[3, 2]
            c, s, z = (1, 0, x) if slides else (np.cos(x), np.sin(x), 0)
            pose = pose @ np.array([[c, -s, 0, 0], [s, c, 0, 0], [0, 0, 1, z], [0, 0, 0, 1]])
    return pose[:3]


def pose_and_jacobian(steps, leaders, q):
    """The Jacobian is by complex steps."""
    pose, columns = _pose(steps, leaders, q), []
    for direction in np.eye(len(q)):
        rate = _pose(steps, leaders, q + 1e-20j * direction).imag / 1e-20
        spin = rate[:, :3] @ pose[:, :3].T
        columns.append([*rate[:, 3], spin[2, 1], spin[0, 2], spin[1, 0]])
    return pose, np.transpose(columns)
