"""Any serial arm with a URDF, on Pinocchio."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, per_joint
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.dynamics.urdf_text import reduce_urdf
from leaderless_consensus.errors import SettingError
from leaderless_consensus.extras import require
from leaderless_consensus.kernels.kernel import Indices, Matrix, Vector, bind, kernel
from leaderless_consensus.kernels.sharing import SharesArrays

#: Coulomb friction is modelled as tanh(q̇ / this), in rad/s.
_SLIP = 0.05


class Urdf(Model, SharesArrays):
    """Θ is the base parameters: those of the links' inertias, the rotor inertias, and the viscous
    and Coulomb frictions that the torque can tell apart. The first estimate is the URDF's.

    Args:
        urdf: The XML text.
        joints: The controlled joints. Others are locked at 0. The default stops before a gripper.
        gravity: m/s² along the base's −z.
        armature: Rotor inertia, kg·m². A URDF has none, and a geared wrist is mostly that. The
            default is a low guess from the effort limit, since too much would make K too high.
    """

    def __init__(
        self,
        urdf: str,
        *,
        joints: Sequence[str] | None = None,
        gravity: float = 9.81,
        armature: Numbers = None,
    ) -> None:
        self._pin = pin = require("pinocchio", "arms", "A URDF model")
        self.gravity = gravity
        self.urdf, names = reduce_urdf(urdf, joints)
        try:
            self._arm = arm = pin.buildModelFromXML(self.urdf)
        except (ValueError, RuntimeError) as error:
            raise SettingError("model.path", f"Pinocchio cannot read it: {error}") from error
        self._weightless = pin.Model(arm)
        arm.gravity.linear = np.array([0, 0, -float(gravity)])
        self._weightless.gravity.linear = np.zeros(3)
        self._data = arm.createData()
        n, chosen = len(names), [arm.joints[arm.getJointId(name)] for name in names]
        self._rows = np.array([joint.idx_v for joint in chosen])
        slots = np.array([joint.idx_q for joint in chosen])
        continuous = np.array([joint.nq - 1 for joint in chosen])
        self._q, self._qd, self._qd_r, self._qdd_r = given = np.zeros((4, n))
        self._pose, (self._mean, self._gap, self._a, self._rest) = (
            np.zeros(arm.nq),
            np.zeros((4, n)),
        )
        self._place = bind(_place, self._q, slots, continuous, self._pose)
        self._reorder = bind(_reorder, *given[1:], self._rows, self._mean, self._gap, self._a)
        self._rigid, self._excess = (part.T for part in np.zeros((2, 10 * n, n)))

        effort, velocity = (_or_inf(x[self._rows]) for x in (arm.effortLimit, arm.velocityLimit))
        guess = np.minimum(0.004 * effort, 0.05)
        rotors = guess if armature is None else per_joint("model.armature", armature, n)
        links = [inertia.toDynamicParameters() for inertia in list(arm.inertias)[1:]]
        if not np.any(links):
            raise SettingError("model.path", "its links have no <inertial> data")
        friction = arm.damping[self._rows], arm.friction[self._rows]
        columns, estimate = self._choose_base(np.concatenate((*links, rotors, *friction)))
        super().__init__(names, estimate)
        self.armature, places = rotors, np.full(13 * n, -1, dtype=np.intp)
        places[columns] = np.arange(len(columns))
        self.rotor_columns, self.viscous_columns, self.coulomb_columns = np.split(
            places[-3 * n :], 3
        )
        lower, upper = arm.lowerPositionLimit[slots], arm.upperPositionLimit[slots]
        free = (lower >= upper) | (continuous > 0)
        self.limits = {
            "lower": np.where(free, -np.inf, lower),
            "upper": np.where(free, np.inf, upper),
            "velocity": velocity,
            "torque": effort,
        }
        self.revolute = np.array(["ModelR" in joint.shortname() for joint in chosen])

    def regressor(self, q: Array, qd: Array, qd_r: Array, qdd_r: Array) -> Array:
        # Pinocchio gives C(q, v) v only. As C(q, x) y is symmetric in x and y, the mixed term is
        # its value at (q̇ + q̇_r)/2 less its value at (q̇ − q̇_r)/2.
        self._evaluate(q, qd, qd_r, qdd_r)
        self._excess[...] = self._pin.computeJointTorqueRegressor(
            self._weightless, self._data, self._pose, self._gap, self._rest
        )
        self._select(True)
        return self._Y.copy()

    def inverse_regressor(self, q: Array, qd: Array, qdd: Array) -> Array:
        self._evaluate(q, qd, qd, qdd)
        self._select(False)
        return self._Y.copy()

    def gravity_torque(self, q: Array) -> Array:
        pose = self._configuration(q)
        return self._pin.computeGeneralizedGravity(self._arm, self._data, pose).take(self._rows)

    def joint_points(self, q: Array) -> Array:
        """Return the base and each joint's origin, (n + 1, 3), to draw the arm."""
        self._pin.forwardKinematics(self._arm, self._data, self._configuration(q))
        return np.array([frame.translation for frame in self._data.oMi])

    def _configuration(self, q: Array) -> Array:
        self._q[...] = q
        self._place()
        return self._pose

    def _evaluate(self, q: Array, qd: Array, qd_r: Array, qdd_r: Array) -> None:
        self._q[...], self._qd[...], self._qd_r[...], self._qdd_r[...] = q, qd, qd_r, qdd_r
        self._place()
        self._reorder()
        self._rigid[...] = self._pin.computeJointTorqueRegressor(
            self._arm, self._data, self._pose, self._mean, self._a
        )

    def _keep(self, columns: Array) -> None:
        self._Y = np.zeros((len(self._rows), len(columns)))
        parts = self._rigid, self._excess, self._qd_r, self._qdd_r
        self._select = bind(_select, *parts, self._rows, columns, self._Y)

    def _choose_base(self, parameters: Array) -> tuple[Array, Array]:
        """Keep each column that the earlier ones do not span, and return those and their Θ.

        Taking them in order, with no pivoting, gives the same choice on every machine.
        """
        self._keep(np.arange(len(parameters)))
        states = np.random.default_rng(0).normal(size=(60, 3, len(self._rows)))
        stacked = np.vstack([self.inverse_regressor(*state) for state in states])
        independent = np.abs(np.diag(np.linalg.qr(stacked, mode="r")))
        columns = np.flatnonzero(independent > 1e-5 * independent.max())
        self._keep(columns)
        return columns, np.linalg.lstsq(stacked[:, columns], stacked @ parameters, rcond=None)[0]


def _or_inf(limit: Array) -> Array:
    """A URDF writes 0 for a limit that it does not know."""
    return np.where((limit > 0) & (limit < 1e30), limit, np.inf)


@kernel
def _place(q: Vector, slots: Indices, continuous: Indices, pose: Vector) -> None:
    """Set Pinocchio's pose[slots] = q, with (cos q, sin q) for a continuous joint."""
    for i in range(q.shape[0]):
        if continuous[i]:
            pose[slots[i]], pose[slots[i] + 1] = math.cos(q[i]), math.sin(q[i])
        else:
            pose[slots[i]] = q[i]


@kernel
def _reorder(
    qd: Vector, qd_r: Vector, qdd_r: Vector, rows: Indices, mean: Vector, gap: Vector, a: Vector
) -> None:
    """Set (mean, gap, a)[rows] = (q̇ + q̇_r)/2, (q̇ − q̇_r)/2, q̈_r, in Pinocchio's order."""
    for i in range(qd.shape[0]):
        mean[rows[i]], gap[rows[i]] = (qd[i] + qd_r[i]) / 2, (qd[i] - qd_r[i]) / 2
        a[rows[i]] = qdd_r[i]


@kernel
def _select(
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
            Y[i, c] = v[i] if column < 12 * n else math.tanh(v[i] / _SLIP)
        elif column >= 10 * n:
            Y[column % n, c] = a[column % n]
        elif subtract:
            for i in range(n):
                Y[i, c] = rigid[rows[i], column] - excess[rows[i], column]
        else:
            for i in range(n):
                Y[i, c] = rigid[rows[i], column]
