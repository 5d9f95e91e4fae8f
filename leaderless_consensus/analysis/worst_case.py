"""Bounds on η that hold on any network: with any delay or loss, and with late starts or restarts.

An observer only ever averages proposals, and carries η forward with an average of the S0. Suppose
that there is one norm of η that no agent's S0 increases. Then no average of them increases it, so η
stays in the smallest ball of that norm that contains every eta0. Entries of η that no S0 couples
to each other get separate balls. Where there is no such norm, as with a drift, a function of η may
still have one in the part of η that it depends on.
"""

import numpy as np

from leaderless_consensus.analysis.graph import component_labels
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array

#: A rate of growth below this many 1/s is rounding.
_ROUNDING = 1e-9


class WorstCaseRange:
    """Bounds on linear functions of any agent's η, at any time."""

    def __init__(self, scenario: Scenario) -> None:
        blocks = scenario.agents.values()
        self._S = np.unique(np.array([block["S0"] for block in blocks], dtype=float), axis=0)
        self._etas = np.array([block["eta0"] for block in blocks], dtype=float)
        coupled = np.abs(self._S).sum(0)
        labels = component_labels(coupled + coupled.T)
        parts = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
        self._parts = [(part, _invariant_ball(self._S[:, part][:, :, part])) for part in parts]

    def span(self, matrix: Array, ahead: float = 0.0) -> tuple[Array, Array]:
        """Return the least and most of `matrix` · (η + ahead · S η); infinite if none is known."""
        return self._span(matrix + ahead * matrix @ self._S)

    def speed(self, matrix: Array) -> Array:
        """Return the most of |`matrix` · S η|; infinite if none is known."""
        return self._span(matrix @ self._S)[1]

    def _span(self, matrices: Array) -> tuple[Array, Array]:
        """Each bound is convex in S, so the worst case is at one of the proposals."""
        low, high = np.zeros((2, *matrices.shape[:2]))
        for part, ball in self._parts:
            rows, etas = matrices[..., part], self._etas[:, part]
            if not self._S[:, part].any():  # a constant stays between its proposals
                ends = rows * [etas.min(), etas.max()]
                low, high = low + ends.min(-1), high + ends.max(-1)
                continue
            if ball is None:
                proposals = self._S[:, part][:, :, part]
                ends = np.stack(
                    [_observed_span(x, proposals, etas) for x in rows.swapaxes(0, 1)], -1
                )
            else:
                ends = _ball_span(rows, ball, etas)
            low, high = low + ends[0], high + ends[1]
        return low.min(0), high.max(0)


def _ball_span(rows: Array, ball: Array, etas: Array) -> Array:
    """Return the least and the most of `rows` · η within the ball that holds all `etas`."""
    radius = np.linalg.norm(np.linalg.solve(ball, etas.T), axis=0).max()
    return np.multiply.outer((-radius, radius), np.linalg.norm(rows @ ball, axis=-1))


def _observed_span(rows: Array, proposals: Array, etas: Array) -> Array:
    """Bound `rows` · η from the part of η that can affect it; infinite if that has no bound."""
    if np.abs(rows).max() <= _ROUNDING or not etas.any():
        return np.zeros((2, len(rows)))
    basis = _row_space(rows)
    for _ in etas.T:
        basis = _row_space(np.vstack((basis, *(basis @ proposals))))
    observed = basis @ proposals @ basis.T
    if np.abs(observed).max() <= _ROUNDING:  # constants stay between their proposals
        return np.array(((rows @ etas.T).min(1), (rows @ etas.T).max(1)))
    if (ball := _invariant_ball(observed)) is None:
        return np.multiply.outer((-np.inf, np.inf), np.ones(len(rows)))
    return _ball_span(rows @ basis.T, ball, etas @ basis.T)


def _invariant_ball(proposals: Array) -> Array | None:
    """Return a B for which no proposal increases ‖B⁻¹ η‖; None if neither candidate works.

    The candidates are the identity, and a B from the eigenvectors of the proposals' mean.
    """
    candidates = [np.eye(proposals.shape[1])]
    modes = np.linalg.eig(proposals.mean(0))[1]
    if np.linalg.cond(modes) < 1e6:
        candidates.append(np.linalg.cholesky((modes @ modes.conj().T).real))
    for ball in candidates:
        transformed = np.linalg.solve(ball, proposals @ ball)
        if np.linalg.eigvalsh(transformed + transformed.swapaxes(1, 2)).max() <= _ROUNDING:
            return ball
    return None


def _row_space(matrix: Array) -> Array:
    """Return orthonormal rows that span those of a matrix."""
    _, sizes, directions = np.linalg.svd(matrix, full_matrices=False)
    return directions[sizes > _ROUNDING * sizes.max()]
