"""Least squares for the parameters Θ and the frequencies' coefficients ϱ together.

docs/composite.md derives it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from leaderless_consensus.arrays import Array, matvec

#: Seconds in which old data fades to 1/e.
MEMORY = 2.0
#: Rounds of the fit in a second, where the control rate allows so many.
ROUNDS = 40.0
#: 1/s at which a well-excited estimate becomes the new prior.
_COMMIT = 2.0
#: The power of (R + Π)⁻¹ R that tells excited directions from those with only noise.
_SHARPNESS = 7
#: How many entries of the Gram matrices one control step may update.
_WORK = 20_000


class Anchored:
    """The minimiser of xᵀ R x − 2 bᵀ x + (x − anchor)ᵀ Π (x − anchor), for a diagonal Π.

    Its covariance (R + Π)⁻¹ never exceeds Π⁻¹. The anchor follows the estimate only in directions
    where R outweighs Π. There the prior leaves no bias; elsewhere, noise cannot cause a drift.
    """

    def __init__(self, first: Array, precision: Array) -> None:
        self.value, self.anchor = first.copy(), first.copy()
        self._precision = precision
        self._identity = np.eye(precision.shape[-1])
        self._prior = precision[..., None] * self._identity
        self.covariance = np.linalg.inv(self._prior)

    def weigh(self, R: Array) -> None:
        """Set the covariance for the information R."""
        self.covariance = np.linalg.inv(R + self._prior)

    def fit(self, b: Array, elapsed: float, low: Array | float, high: Array | float) -> None:
        """Set the estimate, within bounds, and move the anchor for `elapsed` seconds."""
        value = matvec(self.covariance, b + self._precision * self.anchor)
        self.value = np.minimum(np.maximum(value, low), high)
        step = self.value - self.anchor
        excited = self._identity - self.covariance * self._precision[..., None, :]
        for _ in range(_SHARPNESS):
            step = matvec(excited, step)
        self.anchor += min(_COMMIT * elapsed, 1) * step


class LeastSquares:
    """Minimises Σ_j weight_j · mean((1, ϱ_j)ᵀ Φ_j (−Θ, 1))² over a fading window.

    Φ_j, (1 + k, p + 1), holds joint j's filtered signals. Its Gram matrix keeps all that the
    window says, so old data is never tied to an old estimate. Each round adds one sample, fits
    every ϱ_j for the present Θ, and then Θ for those ϱ. Both fits are linear. A large model's
    round is spread over several control steps.
    """

    def __init__(self, theta: Anchored, varrho: Anchored, weights: Array, highest: Array) -> None:
        self.theta, self.varrho = theta, varrho
        self._weights, self._highest = weights[:, None, None], highest
        *batch, n, k = varrho.value.shape
        p = theta.value.shape[-1]
        self.gram = np.zeros((*batch, n, 1 + k, 1 + k, p + 1, p + 1))
        self._chunk = max(1, _WORK // ((1 + k) * (p + 1)) ** 2)
        self._elapsed = 0.0
        self._round: Iterator[bool] = iter(())

    def work(self, h: float, signals: Array, scale: Array) -> None:
        """Do one control step's share. `scale` · `signals` is Φ, (..., n, 1 + k, p + 1)."""
        self._elapsed += h
        if not next(self._round, False) and self._elapsed * ROUNDS > 1 - 1e-6:
            self._round = self._stages(self._elapsed, scale * signals)
            self._elapsed = 0.0
            next(self._round)

    def _stages(self, elapsed: float, signals: Array) -> Iterator[bool]:
        *batch, n, rows, columns = signals.shape
        keep = math.exp(-elapsed / MEMORY)
        signals *= math.sqrt(1 - keep)
        for start in range(0, n, self._chunk):
            new = signals[..., start : start + self._chunk, :, :]
            gram = self.gram[..., start : start + self._chunk, :, :, :, :]
            gram *= keep
            gram += np.einsum("...ai,...bj->...abij", new, new)
            yield True
        one = np.ones((*batch, n, 1))
        flat = self.gram.reshape(*batch, -1, columns * columns)
        if rows > 1:
            x = np.concatenate((-self.theta.value, one[..., 0, :]), -1)
            pairs = (x[..., :, None] * x[..., None, :]).reshape(*batch, -1, 1)
            moments = (flat @ pairs).reshape(*batch, n, rows, rows)
            yield True
            self.varrho.weigh(moments[..., 1:, 1:])
            self.varrho.fit(-moments[..., 1:, 0], elapsed, 0.0, self._highest)
            yield True
        a = np.concatenate((one, self.varrho.value), -1)
        pairs = (self._weights * a[..., :, None] * a[..., None, :]).reshape(*batch, 1, -1)
        moments = (pairs @ flat).reshape(*batch, columns, columns)
        yield True
        self.theta.weigh(moments[..., :-1, :-1])
        yield True
        self.theta.fit(moments[..., :-1, -1], elapsed, -np.inf, np.inf)
