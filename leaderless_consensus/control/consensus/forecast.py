"""Predict the agreed motion from what one observer knows, for the limit look-ahead."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.consensus.drift import Drift
from leaderless_consensus.control.consensus.observer import Observer
from leaderless_consensus.kernels.algebra import expm
from leaderless_consensus.kernels.kernel import Cube, Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array

#: The number of samples in a near forecast.
_NEAR_SAMPLES = 64
#: The number of samples in a far forecast.
FAR_SAMPLES = 512
#: The phase between far samples, in rad of the fastest sinusoid. It does not divide 2π, so each
#: period is sampled at new phases.
_FAR_PHASE_STEP = 0.3883
#: A slower motion is sampled as if it had this frequency, in rad/s.
_MIN_FREQUENCY = 0.1
#: An agent agrees with its neighbours while their mean differs from it by at most this fraction.
_TOLERANCE = 0.01
#: The motion is settled after this many seconds of agreement.
_SETTLING_TIME = 0.25
#: The near forecast covers this many seconds, plus twice the time that the agreement has lasted.
_BASE_HORIZON = 0.4
#: The base horizon is cut short where the change in S would move the path by this fraction of η.
_MAX_PATH_ERROR = 0.05


class Forecast:
    """Predicted paths of η and S η, (..., samples, 2, m). Each call overwrites the last path.

    Attributes:
        settled: 1 for each member that has agreed with its neighbours for a while, (..., 1).
        horizon: The seconds that the `near` path covers, (..., 1).
        drift: The constant part of η̇, as of the last `update` or `far`, (..., m).
    """

    def __init__(self, observer: Observer) -> None:
        *batch, m = observer.eta.shape
        self._observer, self._path = observer, np.zeros((*batch, FAR_SAMPLES, 2, m))
        self._agreed_for, self.settled, self.horizon, coupling = np.zeros((4, *batch, 1))
        mean, scratch = np.zeros((*batch, m, m + 1)), np.zeros((2, m, m))
        mean_path = np.zeros((*batch, _NEAR_SAMPLES, 2, m))
        self._drift = Drift(observer.S, observer.eta)
        self.drift = self._drift.velocity
        known = observer.table, observer.weights, observer.frequency(), self.drift
        results = mean, coupling, self._agreed_for, self.settled, self.horizon
        self._update = bind(_forecast_horizon, *known, *results, *observer.mu[-2:].tolist())
        own, near = (observer.S, observer.eta), self._path[..., :_NEAR_SAMPLES, :, :]
        self._sample_own = bind(_free_motion, *own, self.horizon, near, *scratch)
        theirs, far = (mean[..., :m], mean[..., m]), self._path[..., _NEAR_SAMPLES:, :, :]
        self._sample_mean = bind(_free_motion, *theirs, self.horizon, mean_path, *scratch)
        self._couple = bind(_add_coupling, mean_path, coupling, self.horizon, self.settled, near)
        self._period, self._far_horizon = np.zeros((2, *batch, 1))
        self._sample_period = bind(_free_motion, *own, self._period, near, *scratch)
        self._sample_far = bind(_free_motion, *own, self._far_horizon, far, *scratch)

    def update(self, h: float, *, established: bool) -> None:
        """Account for the last `h` seconds. Agreement counts only in an `established` group."""
        self._drift.update()
        self._update(h, established)

    def near(self, fraction: float) -> Array:
        """Return the path as far ahead as it can be trusted, under a fraction of the coupling.

        A fraction of 1 is right if the neighbours keep their course. A fraction of 0.5 is less than
        what remains if they give way as fast as this agent does. Until the motion has settled, S η
        is left at 0.
        """
        self._sample_own()
        self._sample_mean()
        self._couple(fraction)
        return self._path[..., :_NEAR_SAMPLES, :, :]

    def far(self) -> Array:
        """Return the path of the present S and η, over 28 periods of the fastest sinusoid.

        The way that η goes by its `drift` is left out, since that has no end. S η includes it.
        """
        frequency = np.maximum(self._observer.frequency(), _MIN_FREQUENCY)
        self._period[...] = 2 * math.pi / frequency
        self._far_horizon[...] = _FAR_PHASE_STEP * (FAR_SAMPLES - _NEAR_SAMPLES) / frequency
        self._sample_period()
        self._sample_far()
        if self._drift.update().any():
            near = self._period * np.arange(_NEAR_SAMPLES) / _NEAR_SAMPLES
            far = self._far_horizon * np.linspace(0, 1, FAR_SAMPLES - _NEAR_SAMPLES, endpoint=False)
            t = np.concatenate((near, far), -1)
            self._path[..., 0, :] -= t[..., None] * self.drift[..., None, :]
        return self._path


@kernel
def _forecast_horizon(
    table: Cube,
    weights: Vector,
    frequency: Vector,
    drift: Vector,
    mean: Matrix,
    coupling: Vector,
    agreed_for: Vector,
    settled: Vector,
    horizon: Vector,
    mu1: float,
    mu2: float,
    h: float,
    established: bool,
) -> None:
    """Measure the agreement with the neighbours, and set how far ahead the path can be trusted.

    The neighbours' mean is [S̄ | η̄] = Σ a_j table[j] / d with d = Σ a_j, or table[0] if d = 0, and
    coupling = μ₂ d. With ω = max(frequency, 0.1), `agreed_for` grows by h while established,
    max |S̄ − S| ≤ 0.01 ω and max |η̄ − η| ≤ 0.01 max |η|. Otherwise it is 0. If η drifts, its
    size says only how far it has gone, so max |S η| · 1 s takes its place. Then

        settled = agreed_for ≥ 0.25
        horizon = min(0.4, √(2 · 0.05 / (μ₁ d max |S̄ − S|))) + min(2 agreed_for, 2π / ω)
    """
    m, degree, omega = table.shape[1], 0.0, max(frequency[0], _MIN_FREQUENCY)
    for j in range(1, weights.shape[0]):
        degree += weights[j]
    model_gap, state_gap, size, speed, drifts = 0.0, 0.0, 0.0, 0.0, False
    for i in range(m):
        S_eta = 0.0
        for j in range(m):
            S_eta += table[0, i, j] * table[0, j, m]
        size, speed = max(size, abs(table[0, i, m])), max(speed, abs(S_eta))
        drifts = drifts or drift[i] != 0
        for column in range(m + 1):
            gap = 0.0
            for j in range(1, weights.shape[0]):
                if weights[j] > 0:
                    gap += weights[j] / degree * (table[j, i, column] - table[0, i, column])
            mean[i, column] = table[0, i, column] + gap
            if column < m:
                model_gap = max(model_gap, abs(gap))
            else:
                state_gap = max(state_gap, abs(gap))
    size = speed if drifts else size
    if established and model_gap <= _TOLERANCE * omega and state_gap <= _TOLERANCE * size:
        agreed_for[0] += h
    else:
        agreed_for[0] = 0.0
    coupling[0], settled[0] = mu2 * degree, 1.0 if agreed_for[0] >= _SETTLING_TIME else 0.0
    horizon[0], change = _BASE_HORIZON, mu1 * degree * model_gap
    if change * _BASE_HORIZON * _BASE_HORIZON > 2 * _MAX_PATH_ERROR:
        horizon[0] = math.sqrt(2 * _MAX_PATH_ERROR / change)
    horizon[0] += min(2 * agreed_for[0], math.tau / omega)


@kernel
def _free_motion(
    S: Matrix, eta: Vector, horizon: Vector, path: Cube, flow: Matrix, spare: Matrix
) -> None:
    """Set path[k] = (x, S x) with x = exp(S · horizon · k / samples) η."""
    m = eta.shape[0]
    expm(S, flow, spare, horizon[0] / path.shape[0])
    for k in range(path.shape[0]):
        for i in range(m):
            x = eta[i]
            if k > 0:
                x = 0.0
                for j in range(m):
                    x += flow[i, j] * path[k - 1, 0, j]
            path[k, 0, i] = x
        for i in range(m):
            x = 0.0
            for j in range(m):
                x += S[i, j] * path[k, 0, j]
            path[k, 1, i] = x


@kernel
def _add_coupling(
    mean_path: Cube, coupling: Vector, horizon: Vector, settled: Vector, path: Cube, fraction: float
) -> None:
    """Set path[k] += fraction (1 − exp(−coupling · t_k)) (mean_path[k] − path[k]).

    Here t_k = horizon · k / samples. Then multiply path[k, 1], which is S η, by `settled`.
    """
    left, decay = 1.0, math.exp(-coupling[0] * horizon[0] / path.shape[0])
    for k in range(path.shape[0]):
        for i in range(path.shape[2]):
            for row in range(2):
                path[k, row, i] += fraction * (1 - left) * (mean_path[k, row, i] - path[k, row, i])
            path[k, 1, i] *= settled[0]
        left *= decay
