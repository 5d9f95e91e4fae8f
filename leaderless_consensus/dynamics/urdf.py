"""Any serial arm with a URDF, on Pinocchio."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, per_joint
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.dynamics.urdf_text import reduce_urdf
from leaderless_consensus.errors import SettingError
from leaderless_consensus.extras import require

#: Coulomb friction is modelled as tanh(q̇ / this), in rad/s.
_SLIP = 0.05


class Urdf(Model):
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
        in_order = (self._rows == np.arange(n)).all()
        self._order: slice | Array = slice(None) if in_order else np.argsort(self._rows)
        self._slots = np.array([joint.idx_q for joint in chosen])
        self._continuous = np.flatnonzero([joint.nq == 2 for joint in chosen])
        # Pinocchio's 10 columns for each link, then a diagonal block each for three joint terms.
        # They are kept as rows here, since Pinocchio's matrices are column-major.
        self._full = np.zeros((13 * n, n))
        self._diagonals = np.einsum("kii->ki", self._full[10 * n :].reshape(3, n, n))
        self._rest = np.zeros(n)
        self._plain = bool(in_order) and not len(self._continuous)

        effort, velocity = (_or_inf(x[self._rows]) for x in (arm.effortLimit, arm.velocityLimit))
        guess = np.minimum(0.004 * effort, 0.05)
        self.armature = guess if armature is None else per_joint("model.armature", armature, n)
        links = [inertia.toDynamicParameters() for inertia in list(arm.inertias)[1:]]
        if not np.any(links):
            raise SettingError("model.path", "its links have no <inertial> data")
        friction = arm.damping[self._rows], arm.friction[self._rows]
        super().__init__(
            names, self._choose_base(np.concatenate((*links, self.armature, *friction)))
        )
        lower, upper = arm.lowerPositionLimit[self._slots], arm.upperPositionLimit[self._slots]
        free = lower >= upper
        free[self._continuous] = True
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
        pose, middle = self._configuration(q), (qd + qd_r) * 0.5
        rigid = self._rigid(self._arm, pose, middle, qdd_r).copy("F")
        rigid -= self._rigid(self._weightless, pose, qd - middle, self._rest)
        return self._select(rigid, qd_r, qdd_r)

    def inverse_regressor(self, q: Array, qd: Array, qdd: Array) -> Array:
        return self._select(self._rigid(self._arm, self._configuration(q), qd, qdd), qd, qdd)

    def gravity_torque(self, q: Array) -> Array:
        pose = self._configuration(q)
        return self._pin.computeGeneralizedGravity(self._arm, self._data, pose)[self._rows]

    def joint_points(self, q: Array) -> Array:
        """Return the base and each joint's origin, (n + 1, 3), to draw the arm."""
        self._pin.forwardKinematics(self._arm, self._data, self._configuration(q))
        return np.array([frame.translation for frame in self._data.oMi])

    def _configuration(self, q: Array) -> Array:
        """Pinocchio keeps a continuous joint as its cosine and sine."""
        if self._plain:
            return q
        pose = np.empty(len(q) + len(self._continuous))
        pose[self._slots] = q
        if len(self._continuous):
            slots, angles = self._slots[self._continuous], q[self._continuous]
            pose[slots], pose[slots + 1] = np.cos(angles), np.sin(angles)
        return pose

    def _rigid(self, arm: object, pose: Array, v: Array, a: Array) -> Array:
        order = self._order
        return self._pin.computeJointTorqueRegressor(arm, self._data, pose, v[order], a[order])

    def _select(self, rigid: Array, v: Array, a: Array) -> Array:
        self._full[: 10 * len(v), self._order] = rigid.T
        self._diagonals[0], self._diagonals[1], self._diagonals[2] = a, v, np.tanh(v / _SLIP)
        return self._full.take(self._columns, 0).T

    def _choose_base(self, parameters: Array) -> Array:
        """Keep each column that the earlier ones do not span, and return Θ for those.

        Taking them in order, with no pivoting, gives the same choice on every machine.
        """
        self._columns = np.arange(len(parameters))
        states = np.random.default_rng(0).normal(size=(60, 3, len(self._rows)))
        stacked = np.vstack([self.inverse_regressor(*state) for state in states])
        independent = np.abs(np.diag(np.linalg.qr(stacked, mode="r")))
        self._columns = np.flatnonzero(independent > 1e-5 * independent.max())
        return np.linalg.lstsq(stacked[:, self._columns], stacked @ parameters, rcond=None)[0]


def _or_inf(limit: Array) -> Array:
    """A URDF writes 0 for a limit that it does not know."""
    return np.where((limit > 0) & (limit < 1e30), limit, np.inf)
