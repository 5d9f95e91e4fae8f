"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import numpy as np
import pytest
from numpy.linalg import solve
from scipy.spatial.transform import Rotation

from leaderless_consensus.control.reference import (
    blend,
    inverse_kinematics,
    output_map,
    reference_velocity,
    tool_map,
)
from test.chains import CHAIN, POSE, pose_and_jacobian
from test.equations import (
    Equations,
    N,
    definite,
    factors,
    factors_of,
    matrix_of,
    normal,
    uniform,
)

EQUATIONS = Equations()
equation = EQUATIONS.of


@equation(blend._blend_target)
def _(pose, q_d, qd_d, S_eta, S_eta_rate, beta, beta_d, beta_dd):
    gap = q_d - pose
    return {
        "q_d": pose + beta * gap,
        "qd_d": beta * qd_d + beta_d * gap,
        "S_eta": beta * S_eta + beta_d * gap,
        "S_eta_rate": beta * S_eta_rate + beta_d * (qd_d + S_eta) + beta_dd * gap,
    }


@equation(output_map._to_joints, matrix=normal(N, 2), motion=normal(4, 2))
def _(offset, matrix, motion):
    return {"target": motion @ matrix.T + np.outer((1, 0, 0, 0), offset)}


@equation(reference_velocity.reference, state=normal(2, N), result=normal(3, N))
def _(target, state, alpha_scale, alpha):
    qd_r, qdd_r = target[2:] - alpha * alpha_scale * (state - target[:2])
    return {"result": (qd_r, qdd_r, state[1] - qd_r)}


@equation(output_map._joint_extent, path=normal(6, 2, N), extent=normal(3, N), samples=5)
def _(offset, matrix, path, look_ahead):
    q, v = (path[:5] @ matrix.T).swapaxes(0, 1)
    x = offset + q + look_ahead * v
    return {"extent": (x.min(0), x.max(0), abs(v).max(0))}


WEIGHTS = uniform(0.5, 2, 6)


@equation(inverse_kinematics._factorise_normal_matrix, J=normal(6, N), weights=WEIGHTS, P=definite)
def _(J, weights, P):
    return {"H": factors_of(J.T * weights @ J + P)}


@equation(inverse_kinematics._weighted_transpose, J=normal(6, N), weights=WEIGHTS, twist=normal(6))
def _(J, weights, twist):
    return {"x": J.T * weights @ twist}


@equation(inverse_kinematics._tool_error, goal=normal(3, 4), pose=normal(3, 4), twist=normal(6))
def _(goal, pose):
    turn = np.cross(pose[:, :3].T, goal[:, :3].T).sum(0) / 2
    return {"twist": np.r_[goal[:, 3] - pose[:, 3], turn]}


@equation(inverse_kinematics._amplification, scratch="x", H=factors)
def _(H):
    return {"result": np.trace(np.linalg.inv(matrix_of(H))) ** 0.5}


@equation(
    inverse_kinematics._subtract_jacobian_rate,
    scratch="pose x",
    tolerance=1e-2,
    **CHAIN,
    **POSE,
    joints=normal(1, 4, N, scale=0.5),
    twist=normal(6),
    k=0,
)
def _(steps, leaders, joints, q, twist):
    ahead, J, behind = (
        pose_and_jacobian(steps, leaders, q + h * joints[0, 1])[1] for h in (1e-3, 0, -1e-3)
    )
    return {"twist": twist - (ahead - behind) / 2e-3 @ joints[0, 2], "J": J}


@equation(
    tool_map._tool_errors,
    scratch="pose J",
    tolerance=1e-6,
    **CHAIN,
    **POSE,
    home=lambda rng: np.c_[Rotation.from_rotvec(rng.normal(size=3)).as_matrix(), rng.random(3)],
    matrix=normal(3, N),
    errors=normal(2),
)
def _(steps, leaders, home, matrix, q, eta, oriented):
    pose = pose_and_jacobian(steps, leaders, q)[0]
    angle = Rotation.from_matrix(home[:, :3].T @ pose[:, :3]).magnitude()
    return {"errors": (np.linalg.norm(pose[:, 3] - home[:, 3] - matrix @ eta), oriented * angle)}


#: A slide along x and a turn about z, with the tool 1 m out: p = (q0 + cos q1, sin q1, 0).
SLIDER = {
    "steps": np.array(
        [
            [[0, 0, 1, 0], [1, 0, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0]],
            [[0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0], [1, 0, 0, 0]],
            [[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]],
        ],
        dtype=float,
    ),
    "leaders": np.arange(2),
    "weights": np.repeat([1.0, 0], 3),
    **dict.fromkeys(("P", "H"), np.zeros((2, 2))),
    **dict.fromkeys(("rest", "q", "x"), np.zeros(2)),
    **dict.fromkeys(("pose", "goal"), np.zeros((3, 4))),
    "J": np.zeros((6, 2)),
    "twist": np.zeros(6),
}


def in_the_plane(*shape):
    return lambda rng: rng.uniform(-0.7, 0.7, (*shape, 3)) * [1, 1, 0]


@equation(
    inverse_kinematics._solve_pose,
    scratch="pose J H twist x",
    **SLIDER | {"goal": lambda rng: np.c_[np.eye(3), in_the_plane()(rng)]},
)
def _(goal):
    x, y, _ = goal[:, 3]
    return {"q": (x - np.sqrt(1 - y**2), np.arcsin(y)), "result": 0}


@equation(
    inverse_kinematics.follow_path,
    scratch="q goal pose J H twist x",
    tolerance=1e-5,
    **SLIDER,
    home=np.c_[np.eye(3), [1, 0, 0]],
    path=in_the_plane(2, 4),
    joints=normal(2, 4, 2),
    failure=normal(2),
    last=np.zeros(2),
    samples=2,
)
def _(path):
    joints = []
    for (x, y), speed, drift, rate in path[..., :2]:
        cos = np.sqrt(1 - y**2)
        J = np.array([[1, -y], [0, cos]])
        qd, u = solve(J, speed), solve(J, drift)
        J_dot = qd[1] * np.array([[0, -cos], [0, -y]])
        joints.append(((1 + x - cos, np.arcsin(y)), qd, u, solve(J, rate - J_dot @ u)))
    return {"joints": joints, "failure": (0, 0), "last": joints[-1][0]}


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel_equals_its_equation(kernel):
    EQUATIONS.check(kernel)
