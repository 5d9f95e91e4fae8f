"""The four consensus errors, each the largest distance between two agents."""

import numpy as np

from leaderless_consensus.results.output_maps import arms_by_output
from leaderless_consensus.results.trace_layout import TraceLayout
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array, matvec
from leaderless_consensus.utils.topics import GROUP_ERRORS


class ConsensusErrors:
    """Computes the errors in q, q̇, S and η from rows of a trace.

    An agent with no data in a row is left out. If that leaves one of several, the errors are NaN.

    Where arms have different `output` maps, their joints cannot be compared. The position error
    is then the largest distance of an arm from where any agent's η would put it, and likewise
    the velocity error.
    """

    def __init__(self, scenario: Scenario, layout: TraceLayout) -> None:
        self._S, self._eta = (layout.stacked(scenario.agents, field) for field in ("S", "eta"))
        self._speeds = list(layout.speeds.values())
        self._by_output = arms_by_output(scenario, layout)

    def of(self, rows: Array) -> dict[str, Array]:
        """Return each error, (rows,), for `rows` of shape (rows, columns)."""
        S, eta = rows[:, self._S], rows[:, self._eta]
        arms = []
        for same in self._by_output:
            expected = actual = np.array((rows[:, same.q], rows[:, same.qd]))
            if len(self._by_output) > 1:
                eta_rate = matvec(S.reshape(*eta.shape, -1), eta)
                eta_rate *= rows[:, self._speeds, None] if self._speeds else 1.0
                expected = same.to_joints(np.array((eta, eta_rate)))
            arms.append([max_distance(a, b) for a, b in zip(actual, expected, strict=True)])
        errors = (*np.fmax.reduce(arms), max_distance(S, S), max_distance(eta, eta))
        alone = np.isfinite(eta[..., 0]).sum(1) < min(2, eta.shape[1])
        return dict(zip(GROUP_ERRORS, np.where(alone, np.nan, errors), strict=True))


def max_distance(a: Array, b: Array) -> Array:
    """Return the largest ‖a_i − b_j‖ of each row, for points shaped (rows, agents, size)."""
    if a.shape[1] * b.shape[1] > 400:  # too many pairs to compare them all
        return np.array([_max_distance_pruned(*pair) for pair in zip(a, b, strict=True)])
    squares = np.zeros((len(a), a.shape[1], b.shape[1]))
    for k in range(a.shape[2]):
        squares += (a[:, :, None, k] - b[:, None, :, k]) ** 2
    return np.sqrt(np.fmax.reduce(squares, axis=(1, 2)))


def _max_distance_pruned(a: Array, b: Array) -> float:
    """Skip the points too near the centre to be in the farthest pair, which is most of them."""
    from scipy.spatial.distance import cdist  # slow to load, and only a large group needs it

    a, b = a[np.isfinite(a).all(1)], b[np.isfinite(b).all(1)]
    if not len(a) or not len(b):
        return np.nan
    centre = (b.min(0) + b.max(0)) / 2
    radius_a, radius_b = np.linalg.norm(a - centre, axis=1), np.linalg.norm(b - centre, axis=1)
    known = cdist(a[[radius_a.argmax()]], b).max()
    a, b = a[radius_a + radius_b.max() > known], b[radius_b + radius_a.max() > known]
    return float(cdist(a, b).max(initial=known))
