"""The modes of a group model S: constants, drifts, sinusoids, and those that decay or grow."""

from functools import cached_property
from itertools import combinations

import numpy as np

from leaderless_consensus.analysis.graph import component_labels
from leaderless_consensus.utils.arrays import Array

#: A real or an imaginary part within this many 1/s of zero is zero.
MARGIN = 1e-6
#: The error that rounding may have left in S, as a share of its norm.
_ROUNDING = 1e-12


class Spectrum:
    """The distinct eigenvalues of S, and for each the part of η that belongs to it.

    A drift is a Jordan block of size 2 at zero. An error ε in S splits that double eigenvalue into
    ±√ε, and leaves its eigenvectors useless. So eigenvalues that rounding could have split are
    taken as one. Their mean and their invariant subspace are well conditioned.

    Args:
        S: The group model, (m, m).
        rounding: The error that S may have, as a share of its norm.

    Attributes:
        eigenvalues: All m, with those that rounding has split made equal again.
        values: The k distinct ones.
        projectors: For each of those, the projector on its invariant subspace, (k, m, m).
        sustained: Whether each neither grows exponentially nor decays, (k,).
    """

    def __init__(self, S: Array, rounding: float = _ROUNDING) -> None:
        self._norm = max(float(np.linalg.norm(S, 2)), 1.0)
        self._error = rounding * self._norm
        raw = np.linalg.eigvals(S).astype(complex)
        labels = component_labels(_indistinct(S, raw, self._error))
        count = labels.max() + 1
        self.values = np.array([raw[labels == k].mean() for k in range(count)])
        self.eigenvalues = self.values[labels]
        self.sustained = np.abs(self.values.real) <= MARGIN
        bases = [_invariant_subspace(S, raw, labels == k) for k in range(count)]
        duals = np.split(np.linalg.inv(np.hstack(bases)), np.bincount(labels).cumsum()[:-1])
        self.projectors = np.array([V @ W for V, W in zip(bases, duals, strict=True)])
        # S − λ I within each subspace, which is nilpotent.
        self._couplings = [
            V.conj().T @ S @ V - value * np.eye(V.shape[1])
            for V, value in zip(bases, self.values, strict=True)
        ]

    @property
    def growth(self) -> str | None:
        """A phrase for how η̇ grows without bound; None if it stays bounded."""
        fastest = self.values.real.max()
        if fastest > MARGIN:
            return f"grows exponentially, and doubles every {np.log(2) / fastest:.3g} s"
        for k in np.flatnonzero(self.sustained):
            N, frequency = self._couplings[k], abs(self.values[k].imag)
            size = np.linalg.norm(N, 2)
            if frequency > MARGIN and size > len(N) * (MARGIN + self._error):
                return f"resonates, so its swing at {frequency:.4g} rad/s grows for ever"
            if np.linalg.norm(N @ N, 2) > len(N) * (MARGIN * size + self._error * self._norm):
                return "accelerates for ever, so its speed has no bound"
        return None

    @cached_property
    def can_drift(self) -> bool:
        """Whether some η moves on at a constant speed."""
        pairs = zip(self.values, self._couplings, strict=True)
        return any(abs(x) <= MARGIN and np.abs(N).max() > len(N) * MARGIN for x, N in pairs)


def _indistinct(S: Array, values: Array, error: float) -> Array:
    """Return which pairs of eigenvalues an error of this norm in S could join, (m, m).

    It could if S − z I is that near to singular all along the line between the two.
    """
    joined, unit = np.abs(values[:, None] - values) <= MARGIN, np.eye(len(S))
    for i, j in combinations(range(len(S)), 2):
        line = np.linspace(values[i], values[j], 8)[1:-1, None, None]
        joined[i, j] |= np.linalg.svd(S - line * unit, compute_uv=False)[:, -1].max() <= error
    return joined | joined.T


def _invariant_subspace(S: Array, values: Array, chosen: Array) -> Array:
    """Return an orthonormal basis of the subspace of the chosen eigenvalues, (m, chosen)."""
    if chosen.sum() == 1:
        return np.linalg.svd(S - values[chosen] * np.eye(len(S)))[2][-1:].conj().T
    from scipy.linalg import schur  # slow to import, and only a repeated eigenvalue needs it

    vectors = schur(S, "complex", sort=lambda z: bool(chosen[np.abs(values - z).argmin()]))[1]
    return vectors[:, : chosen.sum()]
