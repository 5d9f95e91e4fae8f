"""Copy between a URDF model's order of joints and Pinocchio's, where no joint mimics another."""

from __future__ import annotations

import math

from leaderless_consensus.kernels.kernel import Indices, Matrix, Vector, kernel

#: Coulomb friction is modelled as tanh(q̇ / this), in rad/s.
SLIP = 0.05


@kernel
def place(q: Vector, slots: Indices, continuous: Indices, pose: Vector) -> None:
    """Set Pinocchio's pose[slots] = q, with (cos q, sin q) for a continuous joint."""
    for i in range(q.shape[0]):
        if continuous[i]:
            pose[slots[i]], pose[slots[i] + 1] = math.cos(q[i]), math.sin(q[i])
        else:
            pose[slots[i]] = q[i]


@kernel
def reorder(
    qd: Vector, qd_r: Vector, qdd_r: Vector, rows: Indices, mean: Vector, gap: Vector, a: Vector
) -> None:
    """Set (mean, gap, a)[rows] = (q̇ + q̇_r)/2, (q̇ − q̇_r)/2, q̈_r, in Pinocchio's order."""
    for i in range(qd.shape[0]):
        mean[rows[i]], gap[rows[i]] = (qd[i] + qd_r[i]) / 2, (qd[i] - qd_r[i]) / 2
        a[rows[i]] = qdd_r[i]


@kernel
def select(
    rigid: Matrix,
    excess: Matrix,
    v: Vector,
    a: Vector,
    rows: Indices,
    columns: Indices,
    Y: Matrix,
    subtract: bool,
) -> None:
    """Set Y to some of these columns: Pinocchio's 10 for each link, and then one for each joint's
    rotor inertia, viscous friction and Coulomb friction. So Y = [rigid − excess, diag(a), diag(v),
    diag(tanh(v / slip))] at these rows and columns. The zeros of the diagonal blocks are left be.
    """
    n = rows.shape[0]
    for c in range(columns.shape[0]):
        column = columns[c]
        if column >= 11 * n:
            i = column % n
            Y[i, c] = v[i] if column < 12 * n else math.tanh(v[i] / SLIP)
        elif column >= 10 * n:
            Y[column % n, c] = a[column % n]
        elif subtract:
            for i in range(n):
                Y[i, c] = rigid[rows[i], column] - excess[rows[i], column]
        else:
            for i in range(n):
                Y[i, c] = rigid[rows[i], column]
