"""What the control law needs to know of an Euler-Lagrange system."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from leaderless_consensus.utils.arrays import Array, Numbers, finite


class Model(ABC):
    """What an agent knows of its arm. For a system of your own, subclass it with a `regressor`.

    It is the Euler-Lagrange system of the paper's section II, with n joints:

        M(q) q̈ + C(q, q̇) q̇ + G(q) = τ + d

    The left side must be linear in p constant parameters Θ, whose values need not be known.
    Positions are in rad and torques in N·m, or in m and N for a prismatic joint.

    Args:
        joints: The names of the n joints, in the order of q.
        estimate: The first estimate of Θ, (p,). Give zeros if nothing is known.

    Attributes:
        joints: The names of the joints, as a tuple.
        estimate: The first estimate of Θ, (p,), read-only.
        limits: Defaults for `Limits`, by the name of the field, each (n,). It starts empty.
        revolute: True for each joint that turns, so that a driver's angle may wrap, (n,).
        armature: Each joint's rotor inertia, (n,), in kg·m². It starts at zero.
        rotor_columns: The index in Θ of each joint's rotor inertia, (n,), or −1 where that is no
            parameter of its own. The composite law learns these faster.
        viscous_columns: The same for each joint's viscous friction.
        coulomb_columns: The same for each joint's Coulomb friction.
    """

    def __init__(self, joints: Sequence[str], estimate: Numbers) -> None:
        self.joints = tuple(joints)
        self.estimate = finite("model.estimate", estimate)
        self.estimate.flags.writeable = False
        self.limits: dict[str, Array] = {}
        self.revolute = np.ones(len(self.joints), dtype=bool)
        self.armature = np.zeros(len(self.joints))
        nowhere = np.full((3, len(self.joints)), -1, dtype=np.intp)
        self.rotor_columns, self.viscous_columns, self.coulomb_columns = nowhere

    @cached_property
    def typical_power(self) -> Array:
        """The mean square of each entry of W, (n, p), which gives each parameter its scale.

        It is taken over fixed random states of about 1 rad, 1 rad/s and 10 rad/s². It is
        never quite zero, so the laws can divide by it. States at which the model is not defined
        are left out, such as those beyond the range of an attitude's coordinates.
        """
        states = np.random.default_rng(0).normal(size=(64, 3, len(self.joints))) * [[1], [1], [10]]
        with np.errstate(all="ignore"):
            squares = [np.square(self.inverse_regressor(*state)) for state in states]
        squares = [square for square in squares if np.isfinite(square).all()]
        unknown = np.ones((len(self.joints), len(self.estimate)))
        return np.maximum(np.mean(squares or [unknown], 0), 1e-12)

    @abstractmethod
    def regressor(self, q: Array, qd: Array, qd_r: Array, qdd_r: Array) -> Array:
        """Return the regressor Y of the paper's section II, property 2.

        C must be the factorisation that makes Ṁ − 2C skew-symmetric, which is property 3.

        Args:
            q: The joint positions, (n,).
            qd: The joint velocities q̇, (n,).
            qd_r: The reference velocity q̇_r, (n,).
            qdd_r: Its derivative q̈_r, (n,).

        Returns:
            Y, (n, p), with Y Θ = M(q) q̈_r + C(q, q̇) q̇_r + G(q) for every Θ.
        """

    def inverse_regressor(self, q: Array, qd: Array, qdd: Array) -> Array:
        """Return the inverse-dynamics regressor W, (n, p), with W Θ = M q̈ + C q̇ + G = τ + d.

        It is `regressor` with q̇_r = q̇ and q̈_r = q̈. Override it where there is a faster way.
        """
        return self.regressor(q, qd, qd, qdd)

    def require_dynamics(self) -> None:
        """Raise a `ConsensusError` if the model lacks what torque control needs."""

    def gravity_regressor(self, q: Array) -> Array:
        """Return the regressor of G(q), (n, p)."""
        rest = np.zeros_like(q)
        return self.inverse_regressor(q, rest, rest)

    def momentum_regressor(self, q: Array, s: Array) -> Array:
        """Return L of the paper's section IV, (n, p), with L Θ = M(q) s for a velocity s, (n,)."""
        return self.inverse_regressor(q, np.zeros_like(q), s) - self.gravity_regressor(q)

    def inertia_regressor(self, q: Array) -> Array:
        """Return the regressor of the inertia matrix, (n, n, p), whose product with Θ is M(q)."""
        return np.array([self.momentum_regressor(q, s) for s in np.eye(len(q))])

    def gravity_torque(self, q: Array) -> Array:
        """Return the gravity torque G(q) under the first estimate of Θ, (n,), in N·m."""
        return self.gravity_regressor(q) @ self.estimate

    def inertia(self, q: Array) -> Array:
        """Return the inertia matrix M(q) under the first estimate of Θ, (n, n), in kg·m²."""
        return np.array([self.momentum_regressor(q, s) @ self.estimate for s in np.eye(len(q))])
