"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import numpy as np
import pytest

from leaderless_consensus.models import kinematics, two_link, urdf
from test.chains import CHAIN, POSE, pose_and_jacobian
from test.equations import Equations, N, choice, normal
from test.support import paper_matrices

EQUATIONS = Equations()
equation = EQUATIONS.of


@equation(kinematics.chain_pose, tolerance=1e-7, **CHAIN, **POSE)
def _(steps, leaders, q):
    return dict(zip(("pose", "J"), pose_and_jacobian(steps, leaders, q), strict=True))


@equation(
    two_link._two_link_regressor,
    **dict.fromkeys(("q", "qd", "v", "a"), normal(2)),
    Y=np.zeros((2, 5)),
)
def _(q, qd, v, a, g):
    each = [paper_matrices(theta, q, qd, g) for theta in np.eye(5)]
    return {"Y": np.transpose([M @ a + C @ v + G for M, C, G in each])}


@equation(
    urdf._set_configuration,
    slots=np.array([3, 1, 0, 4]),
    continuous=np.array([0, 1, 0, 1]),
    pose=normal(6),
)
def _(q):
    return {"pose": (q[2], np.cos(q[1]), np.sin(q[1]), q[0], np.cos(q[3]), np.sin(q[3]))}


@equation(
    urdf._select_columns,
    rigid=normal(N, 10 * N),
    v=normal(N, scale=0.1),
    columns=choice(13 * N, 20),
    Y=np.zeros((N, 20)),
)
def _(rigid, v, a, columns):
    blocks = rigid, *map(np.diag, (a, v, np.tanh(v / urdf._SLIP_SPEED)))
    return {"Y": np.hstack(blocks)[:, columns]}


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel_equals_its_equation(kernel):
    EQUATIONS.check(kernel)
