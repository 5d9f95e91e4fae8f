"""The four consensus errors, each the largest distance between two agents."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from leaderless_consensus.arrays import Array
from leaderless_consensus.results.sample import Layout
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.topics import GROUP_ERRORS

#: Each error, and the field of the trace that it compares.
ERRORS = dict(zip(GROUP_ERRORS, ("q", "qd", "S", "eta"), strict=True))


class ConsensusErrors:
    """Computes the errors from rows of a trace. Agents with no data in a row are left out."""

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        self._columns = {
            error: np.array([layout.indices(name, field).ravel() for name in scenario.agents])
            for error, field in ERRORS.items()
        }

    def of(self, rows: Array) -> dict[str, Array]:
        """Return each error, (rows,), for `rows` of shape (rows, columns)."""
        return {
            error: farthest(rows[:, columns], rows[:, columns])
            for error, columns in self._columns.items()
        }


def farthest(a: Array, b: Array) -> Array:
    """Return the largest ‖a_i − b_j‖ of each row, for points shaped (rows, agents, size)."""
    if a.shape[1] * b.shape[1] > 400:
        return np.array([_farthest_of_many(*pair) for pair in zip(a, b, strict=True)])
    squares = np.zeros((len(a), a.shape[1], b.shape[1]))
    for k in range(a.shape[2]):
        squares += (a[:, :, None, k] - b[:, None, :, k]) ** 2
    return np.sqrt(np.fmax.reduce(squares, axis=(1, 2)))


def _farthest_of_many(a: Array, b: Array) -> float:
    """Skip the points too near the centre to be in the farthest pair, which is most of them."""
    a, b = a[np.isfinite(a).all(1)], b[np.isfinite(b).all(1)]
    if not len(a) or not len(b):
        return np.nan
    centre = (b.min(0) + b.max(0)) / 2
    radius_a, radius_b = np.linalg.norm(a - centre, axis=1), np.linalg.norm(b - centre, axis=1)
    known = cdist(a[[radius_a.argmax()]], b).max()
    a, b = a[radius_a + radius_b.max() > known], b[radius_b + radius_a.max() > known]
    return float(cdist(a, b).max(initial=known))
