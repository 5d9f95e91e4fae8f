from itertools import islice, takewhile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from leaderless_consensus.analysis.runge_kutta import runge_kutta_steps


@given(st.integers(0, 10_000), st.sampled_from([0.1, 3, 100]))
def test_a_linear_system_follows_its_exponential(seed, stiffness):
    swing, decay, start = np.random.default_rng(seed).normal(size=(3, 3, 3))
    A = swing - swing.T - stiffness * np.outer(decay[0], decay[0]) / 3
    steps = list(takewhile(lambda step: step[0] < 1, runge_kutta_steps(A.dot, start, 0.25)))
    assert steps[0][0] == 0
    assert 0 < np.diff([t for t, _, _ in steps]).max() <= 0.25 + 1e-12
    for t, x, rate in steps[:: len(steps) // 5 + 1]:
        assert x == pytest.approx(expm(A * t) @ start, abs=2e-4)
        assert rate == pytest.approx(A @ x)


def test_it_ends_where_the_solution_does():
    with np.errstate(all="ignore"):
        steps = list(islice(runge_kutta_steps(np.square, np.ones(1), 0.25), 1000))
    assert len(steps) < 1000
    assert steps[-1][0] == pytest.approx(1, abs=1e-4)  # x = 1 / (1 − t)
