"""The kernels for small matrices, against SciPy and LAPACK."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus.kernels.algebra import expm, factorise, growth_rate, solve
from leaderless_consensus.kernels.kernel import bind

seeds, sizes, scales = (
    st.integers(0, 999),
    st.integers(1, 6),
    st.sampled_from([0, 1e-3, 0.05, 1, 5]),
)


@given(seeds, sizes, scales)
def test_exponential(seed, size, scale):
    matrices = np.random.default_rng(seed).normal(size=(3, size, size))
    results = np.empty_like(matrices)
    bind(expm, matrices, results, np.empty((size, size)))(scale)
    for ours, matrix in zip(results, matrices, strict=True):
        theirs = scipy.linalg.expm(scale * matrix)
        assert np.abs(ours - theirs).max() <= 1e-10 * np.abs(theirs).max()


@given(seeds, st.integers(1, 12))
def test_solving_reads_only_the_lower_triangle(seed, size):
    rng = np.random.default_rng(seed)
    root, b = rng.normal(size=(size, size + 2)) * rng.lognormal(0, 3, (size, 1)), np.ones(size)
    factors, x = np.tril(root @ root.T), b.copy()
    bind(factorise, factors)()
    bind(solve, factors, x)()
    assert x == pytest.approx(np.linalg.solve(root @ root.T, b), rel=1e-6)


@given(seeds, sizes, scales | st.just(100), st.booleans())
def test_growth_rate(seed, size, scale, skew):
    A = scale * np.random.default_rng(seed).normal(size=(size, size))
    A = A - A.T if skew else A
    expected = np.linalg.eigvals(A).real.max()
    assert growth_rate(A, *np.empty((2, size, size))) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("A", [[[0, 1], [-400, 0]], [[0, 1], [0, 0]], [[3, -9], [1, -3]]])
def test_an_oscillation_or_a_ramp_is_no_exponential_growth(A):
    assert abs(growth_rate(np.array(A, dtype=float), *np.empty((2, 2, 2)))) < 1e-4
