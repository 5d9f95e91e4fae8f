"""The composite law's own columns for a joint's rotor and friction."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.laws.base import LawContext
from leaderless_consensus.kernels.kernel import Indices, Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array

#: Coulomb friction is expected as tanh(v / this), in rad/s.
_SLIP_SPEED = 0.0025
#: That v is the desired velocity, plus this fraction of the correction −α (q − q_d). The stiction
#: compensation replaces that. Together, the two would drive the estimate of the friction ever up.
_CORRECTION = 0.1
#: A learned rotor inertia adds damping only up to this many times the joint's first inertia.
_MAX_INERTIA_RATIO = 10.0


class RotorFrictionColumns:
    """Rewrites the columns of rotor inertia and Coulomb friction in the model's regressors.

    A measured velocity has no sign where a joint sticks, so friction follows the desired velocity,
    in the fit as in the command. The rotors' columns take q̈_r, so a joint that turns out heavier
    than its model gets more damping.
    """

    def __init__(self, context: LawContext, theta: Array, Y: Array) -> None:
        model = context.model
        self._rubbing = np.flatnonzero(model.coulomb_columns >= 0)
        self._coulomb_columns = model.coulomb_columns[self._rubbing]
        self._W, (direction, sqrt_K_scale) = np.zeros_like(Y), np.zeros((2, *context.shape))
        self._set_coulomb = bind(
            _set_coulomb_columns, direction, model.coulomb_columns, self._W, inputs=[self._W]
        )
        target, reference = np.zeros((4, *context.shape)), np.zeros((3, *context.shape))
        max_inertia = _MAX_INERTIA_RATIO * model.inertia(context.home).diagonal()
        columns = model.rotor_columns, model.coulomb_columns
        known = *target[2:], *reference[:2], sqrt_K_scale, max_inertia, theta
        replaced, given = context.compensates_stiction, (Y, target, reference, sqrt_K_scale)
        #: Takes the model's Y for the desired motion, the target, the reference and the scale of K.
        #: It sets the law's Y.
        self.for_command = bind(
            _rewrite_columns, *known, replaced, *columns, direction, Y, inputs=given
        )

    def for_fit(self, W: Array) -> Array:
        """Return the rewritten regressor of the last step. The next call overwrites it."""
        self._set_coulomb(W)
        return self._W

    def for_plan(self, Y: Array, qd: Array) -> Array:
        """Return one arm's regressor at a desired velocity, with friction as the command has it."""
        Y = Y.copy()
        Y[self._rubbing, self._coulomb_columns] = np.tanh(qd[self._rubbing] / _SLIP_SPEED)
        return Y


@kernel
def _rewrite_columns(
    S_eta: Vector,
    S_eta_rate: Vector,
    qd_r: Vector,
    qdd_r: Vector,
    sqrt_K_scale: Vector,
    max_inertia: Vector,
    theta: Vector,
    replaced: Vector,
    rotors: Indices,
    coulombs: Indices,
    direction: Vector,
    Y: Matrix,
) -> None:
    """Rewrite the rotor and Coulomb columns of Y.

    Y_coulomb = direction = tanh((S η + (1 − replaced) · correction · (q̇_r − S η)) / slip speed)
    Y_rotor += sqrt_K_scale² · max_inertia / max(Θ̂_rotor, max_inertia) · (q̈_r − d(S η)/dt)
    """
    for i in range(direction.shape[0]):
        velocity = S_eta[i] + (1 - replaced[0]) * _CORRECTION * (qd_r[i] - S_eta[i])
        direction[i] = math.tanh(velocity / _SLIP_SPEED)
        if rotors[i] >= 0:
            K_scale = sqrt_K_scale[i] * sqrt_K_scale[i]
            factor = K_scale * max_inertia[i] / max(theta[rotors[i]], max_inertia[i], 1e-12)
            Y[i, rotors[i]] += factor * (qdd_r[i] - S_eta_rate[i])
    _set_coulomb_columns(direction, coulombs, Y)


@kernel
def _set_coulomb_columns(direction: Vector, coulombs: Indices, Y: Matrix) -> None:
    """Set Y[i, coulombs[i]] = direction[i], for each joint with a Coulomb column."""
    for i in range(direction.shape[0]):
        if coulombs[i] >= 0:
            Y[i, coulombs[i]] = direction[i]
