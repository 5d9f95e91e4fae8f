"""A reduced robot in Pinocchio, and the map from the controlled joints to its coordinates."""

import numpy as np

from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.errors import SettingError, import_extra
from leaderless_consensus.utils.arrays import Array


class PinocchioModel:
    """The links alone, with no rotors and no friction. Pinocchio sees each mimic joint as free.

    Attributes:
        model: Pinocchio's model, in the base's frame. Every link is a frame of it.
        data: Pinocchio's workspace for `model`.
        coupling: The matrix that maps q̇ to Pinocchio's velocity, (nv, n). Its transpose maps
            torques back, and a Jacobian times it is the Jacobian in q.
        rows: The index of each controlled joint in Pinocchio's velocity, (n,).
    """

    def __init__(self, robot: ReducedRobot, gravity: Array) -> None:
        self.pin = pin = import_extra("pinocchio", "arms", "A URDF model")
        try:
            self.model = model = pin.buildModelFromXML(robot.urdf())
        except (ValueError, RuntimeError) as error:
            raise SettingError("model.path", f"Pinocchio cannot read it: {error}") from error
        self._weightless = model.copy()
        model.gravity.linear, self._weightless.gravity.linear = gravity, np.zeros(3)
        self.data, self._neutral = model.createData(), pin.neutral(model)
        named = dict(zip(list(model.names)[1:], list(model.joints)[1:], strict=True))
        self.rows = np.array([named[name].idx_v for name in robot.joints])
        self.coupling = np.zeros((model.nv, len(robot.joints)))
        self._offset = np.zeros(model.nv)
        for name, (leader, multiplier, offset) in robot.coupling.items():
            self.coupling[named[name].idx_v, robot.joints.index(leader)] = multiplier
            self._offset[named[name].idx_v] = offset

    def configuration(self, q: Array) -> Array:
        """Return Pinocchio's configuration, (nq,)."""
        return self.pin.integrate(self.model, self._neutral, self.coupling @ q + self._offset)

    def velocity(self, qd: Array) -> Array:
        """Return Pinocchio's velocity for q̇, or its acceleration for q̈, (nv,)."""
        return self.coupling @ qd

    def parameters(self) -> Array:
        """Return the ten parameters of each body that moves, (nv, 10)."""
        return np.array([body.toDynamicParameters() for body in list(self.model.inertias)[1:]])

    def torque_regressor(self, pose: Array, v: Array, a: Array, *, weight: bool = True) -> Array:
        """Return the regressor of `parameters` in Pinocchio's coordinates, (nv, 10 nv)."""
        model = self.model if weight else self._weightless
        found = self.pin.computeJointTorqueRegressor(model, self.data, pose, v, a)
        return found if found.ndim == 2 else found[None]
