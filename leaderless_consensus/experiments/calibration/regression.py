"""A recording as a linear regression in the rotor inertia, friction, payload and the rest."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from leaderless_consensus.experiments.calibration.chirp import FADING, SETTLED
from leaderless_consensus.experiments.calibration.link_dynamics import LinkDynamics
from leaderless_consensus.experiments.calibration.recording import ROW_RATE, Recording
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.arrays import Array

#: The width of the narrow Gaussian window, which gives the direction of friction, in seconds.
_SHARP = 0.005
#: The width of the window for everything else, in seconds.
_SMOOTH = 0.012
#: A joint slower than this share of its usual speed may stick or creep, with unknown friction.
_SLIDING_SPEED = 0.6
#: The fit's band starts at this share of the sines' frequency. Slow disturbances lie below it.
_LOWEST = 0.6
#: The band ends at this frequency, in rad/s. Elastic modes lie above it.
_HIGHEST = 35.0
#: One row in this many is kept, which is enough for that band.
_DECIMATION = 4


class Regression:
    """For each joint, and only while it slides:

        τ(t − delay) = weakness · (scale · links + payload) + R q̈ + friction + twist + bias.

    `scale` accounts for weak motors and for a URDF that is too light. A joint's `weakness` is 1 if
    its motor is like the others. Each link's parameters may be wrong besides. Friction is viscous
    and dry, and the dry part also grows with the load. An elastic joint lets its link move farther
    than the motor, and `twist` is the torque that this takes. Both sides pass the same filters,
    and q̇ and q̈ come from the positions alone, so no filter biases the fit.

    Attributes:
        parts: Where each group of unknowns lies among the columns.
        matrix: The right side's columns, (rows, n, unknowns).
        steady: Their means before filtering, (n, unknowns).
        sliding: The share of the time for which each joint counts, (n,).
        speed, acceleration: The RMS of q̇ and q̈, (n,).
        mean_load: The mean magnitude of the links' torque, (n,).
        inertia: The links' M at the mean pose, (n, n).
    """

    def __init__(self, model: Urdf, recording: Recording, compensated: bool) -> None:
        self.links, n = LinkDynamics(model), len(model.joints)
        self._t = np.arange(SETTLED, FADING, 1 / ROW_RATE)
        added = [model.gravity_torque(q) for q in recording.q] if compensated else 0
        self._torque = CubicSpline(recording.t, recording.tau + added)
        raw = CubicSpline(recording.t, recording.q)(self._t)
        measured, *_ = sharp = [_denoised(raw, order) for order in range(3)]
        q, qd, qdd = (_smoothed(measured, _SMOOTH, order) for order in range(3))
        self.speed, self.acceleration = qd.std(0), qdd.std(0)
        moving = np.abs(sharp[1]) > _SLIDING_SPEED * qd.std(0)
        moving[:25] = moving[-25:] = False
        reach = 2 * round(1.5 * _SMOOTH * ROW_RATE) + 1
        self._weight = _smoothed(ndimage.minimum_filter1d(moving * 1.0, reach, axis=0), _SHARP)
        self._slow = _slow_basis(self._t, self._weight, np.median(qd.std(0) / q.std(0)))
        self.sliding = self._weight.mean(0)

        bodies = _smoothed(self.links.regressor(*sharp), _SMOOTH)
        own = self.links.torque(bodies)
        self.mean_load = np.abs(own).mean(0)
        pose, unit = np.tile(measured.mean(0), (n + 1, 1)), np.eye(n + 1, n)
        pushed = self.links.regressor(pose, 0 * unit, unit)
        self._inertias = pushed[:n] - pushed[n]
        self.inertia = self.links.torque(self._inertias)
        self._jerk, self._snap = (_smoothed(measured, _SMOOTH, order) for order in (3, 4))
        direction, each = _smoothed(np.sign(sharp[1]), _SMOOTH), np.eye(n)
        columns = {
            "rotor": qdd[..., None] * each,
            "viscous": qd[..., None] * each,
            "coulomb": direction[..., None] * each,
            "bias": np.ones_like(q)[..., None] * each,
            "twist": np.zeros((*q.shape, n)),
            "weakness": np.zeros((*q.shape, n)),
            "payload": bodies[:, :, -1],
            "links": bodies.reshape(*q.shape, -1),
            "scale": own[..., None],
            "load": (direction * np.abs(own))[..., None],
        }
        ends = np.cumsum([column.shape[-1] for column in columns.values()])
        self.parts = dict(zip(columns, map(slice, np.r_[0, ends[:-1]], ends), strict=True))
        whole = np.concatenate(list(columns.values()), -1)
        self.matrix, self.steady = self._filtered(whole), self._mean(whole)
        self._bodies = slice(self.parts["payload"].start, self.parts["scale"].stop)
        self._of_bodies = [each[..., self._bodies].copy() for each in (self.matrix, self.steady)]

    def torque(self, delay: float) -> tuple[Array, Array]:
        """Return the left side, (rows, n), and its mean before filtering, (n,)."""
        tau = _smoothed(_denoised(self._torque(self._t - delay)), _SMOOTH)[..., None]
        return self._filtered(tau)[..., 0], self._mean(tau)[..., 0]

    def inertia_with(self, found: dict[str, Array]) -> Array:
        """Return M of the links and the payload, for these values of the unknowns."""
        inertia = found["scale"] * self.inertia + self._inertias[:, :, -1] @ found["payload"]
        return found["weakness"][:, None] * inertia

    def update_weakness(self, found: dict[str, Array], weakness: Array) -> None:
        """Linearise at these values. The unknowns of `weakness` are then the changes in it."""
        bodies = np.r_[found["payload"], found["links"], found["scale"]]
        for columns, plain in zip((self.matrix, self.steady), self._of_bodies, strict=True):
            columns[..., self._bodies] = weakness[:, None] * plain
            columns[..., self.parts["weakness"]] = (plain @ bodies)[..., None] * np.eye(
                len(weakness)
            )

    def update_twist(self, found: dict[str, Array], delay: float) -> None:
        """Set the columns −M τ̈_j of the joints' compliances, where τ_j is what a spring passes."""
        inertia = self.inertia_with(found)
        spring = _smoothed(self._torque(self._t - delay), _SMOOTH, 2)
        spring -= found["rotor"] * self._snap + found["viscous"] * self._jerk
        self.matrix[..., self.parts["twist"]] = self._filtered(-spring[:, None] * inertia)

    def _mean(self, x: Array) -> Array:
        weight = self._weight[..., None]
        return (weight * x).sum(0) / np.maximum(weight.sum(0), 1e-9)

    def _filtered(self, x: Array) -> Array:
        """Weigh by whether the joint slides, take out what changes slowly, and low-pass."""
        weighed = (self._weight[..., None] * x).swapaxes(0, 1)
        weighed = weighed - self._slow @ (self._slow.swapaxes(1, 2) @ weighed)
        return _smoothed(weighed.swapaxes(0, 1), 1 / _HIGHEST, widths=3)[::_DECIMATION]


def _slow_basis(t: Array, weight: Array, omega: float) -> Array:
    """Return an orthonormal basis of each joint's weighted slow signals, (n, rows, shapes).

    They span Gaussians, spaced so that they can follow up to `_LOWEST` of the frequency `omega`.
    """
    count = 2 + int((t[-1] - t[0]) * _LOWEST * omega / np.pi)
    centres, gap = np.linspace(t[0], t[-1], count, retstep=True)
    gaussians = np.exp(-0.5 * ((t[:, None] - np.r_[t[0] - gap, centres, t[-1] + gap]) / gap) ** 2)
    return np.array([np.linalg.qr(own[:, None] * gaussians)[0] for own in weight.T])


def _smoothed(x: Array, seconds: float, order: int = 0, widths: float = 7) -> Array:
    """Return a derivative of x, after a Gaussian window of this standard deviation."""
    centred, sigma = x - (order > 0) * x[0], seconds * ROW_RATE
    smooth = ndimage.gaussian_filter1d(centred, sigma, 0, order, mode="nearest", truncate=widths)
    return smooth * ROW_RATE**order


def _denoised(x: Array, order: int = 0) -> Array:
    """Return a derivative of x without its noise, and with the sines at their full size."""
    return 2 * _smoothed(x, _SHARP, order) - _smoothed(x, np.sqrt(2) * _SHARP, order)
