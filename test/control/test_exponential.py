import numpy as np
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus.control.exponential import expm


@given(st.integers(0, 999), st.integers(1, 6), st.sampled_from([0, 1e-3, 0.05, 1, 5]))
def test_matches_scipy(seed, size, scale):
    matrices = scale * np.random.default_rng(seed).normal(size=(3, size, size))
    for ours, matrix in zip(expm(matrices), matrices, strict=True):
        theirs = scipy.linalg.expm(matrix)
        assert np.abs(ours - theirs).max() <= 1e-10 * np.abs(theirs).max()
