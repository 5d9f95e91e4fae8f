"""The torques of an arm's links and of a payload, along a recorded motion."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.dynamics.urdf import Urdf
from leaderless_consensus.extras import require


class Links:
    """A URDF's rigid bodies, with no rotors and no friction.

    Attributes:
        parameters: Each body's m, m·c, and inertia about its joint as xx, xy, yy, xz, yz, zz,
            (n, 10).
        reach: The arm's length, in m.
    """

    def __init__(self, model: Urdf) -> None:
        self._pin = pin = require("pinocchio", "arms", "Calibration")
        self._arm = arm = pin.buildModelFromXML(model.urdf)
        arm.gravity.linear = model.gravity_vector
        self._data = arm.createData()
        self._rows = np.array([arm.joints[arm.getJointId(name)].idx_v for name in model.joints])
        bodies = [arm.inertias[arm.getJointId(name)] for name in model.joints]
        self.parameters = np.array([body.toDynamicParameters() for body in bodies])
        spans = [place.translation for place in list(arm.jointPlacements)[2:]]
        spans.append(2 * bodies[-1].lever)
        self.reach = max(float(np.linalg.norm(spans, axis=1).sum()), 0.05)

    def regressor(self, q: Array, qd: Array, qdd: Array) -> Array:
        """Return the torque for each unit of each of the `parameters`, (rows, n, n, 10)."""
        pin, arm, order = self._pin, self._arm, np.argsort(self._rows)
        Y = np.empty((*q.shape, len(order), 10))
        for row, (x, v, a) in enumerate(zip(q[:, order], qd[:, order], qdd[:, order], strict=True)):
            pose = pin.integrate(arm, pin.neutral(arm), x)
            found = pin.computeJointTorqueRegressor(arm, self._data, pose, v, a)
            Y[row] = found.reshape(Y.shape[1:])
        return Y[:, self._rows][:, :, self._rows]

    def torque(self, regressor: Array) -> Array:
        """Return the URDF's torque for a `regressor`, (rows, n)."""
        return np.tensordot(regressor, self.parameters, 2)


def sizes(mass: Array | float, radius: Array | float) -> Array:
    """Return the size of each of the ten parameters, for bodies of this mass and radius."""
    return np.multiply(mass, np.power.outer(radius, np.repeat((0, 1, 2), (1, 3, 6))).T).T


def point_mass(mass: float, place: Array) -> Array:
    """Return the ten parameters of a point mass, as `Links.parameters` orders them."""
    inertia = place @ place * np.eye(3) - np.outer(place, place)
    return mass * np.r_[1, place, inertia[np.tril_indices(3)]]
