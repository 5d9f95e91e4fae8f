import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from leaderless_consensus.analysis.graph import component_labels


@given(st.integers(1, 60), st.integers(0, 10_000))
def test_a_component_is_the_nodes_that_reach_each_other(size, seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.1, 2, (size, size)) * (rng.random((size, size)) < 1.5 / size)
    reach, labels = np.isfinite(shortest_path(weights)), component_labels(-weights)
    assert ((labels[:, None] == labels) == (reach & reach.T)).all()
    assert set(labels) == set(range(labels.max() + 1))
