"""The output map of a closed path in joint space."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.arrays import Array

#: The joints' ranges are computed anew once the frequency has changed by this share.
_FREQUENCY_TOLERANCE = 1e-3
#: The harmonics of a lap that count are those whose acceleration is this share of the largest.
_HARMONIC_SHARE = 0.2
#: One in this many samples of a lap still shows each corner.
_STRIDE = 3


class PeriodicSpline:
    """A cubic spline through samples, (samples, d), at evenly spaced phases from 0 to 2π."""

    def __init__(self, samples: Array) -> None:
        from scipy.interpolate import CubicSpline, PPoly  # slow to import, and seldom needed

        phases = np.linspace(0, math.tau, len(samples) + 1)
        spline = CubicSpline(phases, np.vstack((samples, samples[:1])), bc_type="periodic")
        orders = [np.pad(spline.derivative(k).c, ((k, 0), (0, 0), (0, 0))) for k in range(3)]
        self.phases, self._curve = phases[:-1], PPoly(np.stack(orders, 2), phases, "periodic")

    def at(self, phase: Array) -> Array:
        """Return the value and its first two derivatives by the phase, (3, ..., d)."""
        return np.moveaxis(self._curve(phase), -2, 0)


def phase_of(eta: Array) -> Array:
    """Return the θ with η = ‖η‖ (sin θ, cos θ), (...)."""
    return np.arctan2(eta[..., 0], eta[..., 1])


class PathMap:
    """q_d = p(θ), for the phase θ of η. The size of η has no effect.

    It has the interface of an `OutputMap`, for one arm.

    Args:
        lap: The joint positions at evenly spaced phases, (samples, n).
        offset: The rest pose. The default is the path's start.

    Attributes:
        lap: The spline p.
        coarse_samples: How many evenly spaced samples of a lap show each corner.
        matrix: Zeros, since a path takes no share of a drift in η.
        harmonics: How many times faster than the group's motion the fastest part of p is.
        ik_failure: As in `ToolMap`, for anywhere on the path.
        target: The last result of `apply`.
    """

    ik_failure: tuple[str, str] | None = None

    def __init__(self, lap: Array, eta_shape: tuple[int, ...], offset: Array | None) -> None:
        if len(eta_shape) > 1:
            raise SettingError("output.path", "is for one agent, and not for a batch")
        if eta_shape != (2,):
            problem = f"needs an η of two entries, as `proposal` gives, and eta0 has {eta_shape[0]}"
            raise SettingError("output.path", problem)
        self.lap, n = PeriodicSpline(lap), lap.shape[1]
        self.coarse_samples = len(lap) // _STRIDE
        self.offset = lap[0].copy() if offset is None else offset
        self.matrix, self.target = np.zeros((n, 2)), np.zeros((4, n))
        self.target[0] = self.offset
        sizes = np.abs(np.fft.rfft(self.lap.at(self.lap.phases)[2], axis=0)).max(1)
        self.harmonics = max(int(np.flatnonzero(sizes >= _HARMONIC_SHARE * sizes.max())[-1]), 1)

    def apply(self, motion: Array) -> Array:
        """Map η, η̇, S η and d(S η)/dt, (4, 2), to the target, (4, n)."""
        self.target[...] = self._along_lap(motion)
        return self.target

    def map_path(self, motion: Array) -> Array:
        """Map η and up to two derivatives, (orders, ..., 2), to joints, (orders, ..., n)."""
        rows = np.minimum((0, 1, 1, 2), len(motion) - 1)
        return self._along_lap(motion[rows])[[0, 1, 3][: len(motion)]]

    def first_failure(self, motion: Array) -> tuple[str, str] | None:
        """Return `ik_failure`, since every part of the path comes round."""
        return self.ik_failure

    def joint_range(self, samples: int, look_ahead: float) -> PathJointRange:
        """Return a `PathJointRange`."""
        return PathJointRange(self, look_ahead)

    def _along_lap(self, motion: Array) -> Array:
        """With z = η₂ + i η₁, the phase is θ = Im log z, so each of its rates is Im(ż / z)."""
        z = motion[..., 1:] + 1j * motion[..., :1]
        with np.errstate(all="ignore"):
            rate, speed, change = z[1:] / np.where(z[0] == 0, 1, z[0])
        p, slope, curvature = self.lap.at(phase_of(motion[0]))
        turning = slope * (change - speed * rate).imag + curvature * rate.imag * speed.imag
        return np.array((p, slope * rate.imag, slope * speed.imag, turning))


class PathJointRange:
    """A `JointRange` for a path. It always covers a whole lap, at the group's present frequency.

    Attributes:
        extent: As in `JointRange`, (3, n).
        ik_failure: As in `PathMap`.
    """

    def __init__(self, path: PathMap, look_ahead: float) -> None:
        (self._q, self._slope, _), self._look_ahead = path.lap.at(path.lap.phases), look_ahead
        self.extent, self.ik_failure = np.zeros((3, len(path.offset))), path.ik_failure
        self._frequency = math.inf

    def update(self, path: Array) -> Array:
        """Set and return the extent, given a path of η and η̇, (samples, 2, 2)."""
        (x, y), (vx, vy) = path[0].tolist()
        frequency = (y * vx - x * vy) / (x * x + y * y or 1.0)
        if not abs(frequency - self._frequency) <= _FREQUENCY_TOLERANCE * abs(frequency):
            self._frequency, qd = frequency, frequency * self._slope
            ahead = self._q + self._look_ahead * qd
            self.extent[...] = ahead.min(0), ahead.max(0), np.abs(qd).max(0)
        return self.extent
