"""`Trajectory` against SciPy's piecewise polynomials."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BPoly

from leaderless_consensus.control.trajectory.spline import Trajectory


@st.composite
def trajectories(draw):
    rng, count = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(2, 6))
    times = draw(st.floats(-5, 1000)) + rng.uniform(0.02, 0.3, count).cumsum()
    return Trajectory(times, rng.normal(size=(3, count, 2)), rng.normal(size=(count, 2)))


def within(trajectory, *shape):
    return np.random.default_rng(0).uniform(*trajectory.times[[0, -1]], shape)


@given(trajectories())
def test_each_joint_is_a_quintic_spline_at_its_own_time(trajectory):
    times = within(trajectory, 9, 2)
    found = trajectory.sample(times, 5)
    for joint in range(2):
        spline = BPoly.from_derivatives(trajectory.times, trajectory.points[..., joint].T)
        for order in range(5):
            expected = spline(times[:, joint], order)
            assert found[order, :, joint] == pytest.approx(expected, rel=1e-6, abs=1e-7)


@given(trajectories())
def test_efforts_are_linear_and_everything_stays_at_the_ends(trajectory):
    first, last = trajectory.times[[0, -1]]
    for t in (first - 1, *within(trajectory, 5), last + 1, np.inf):
        expected = [np.interp(t, trajectory.times, efforts) for efforts in trajectory.efforts.T]
        assert trajectory.effort_at(t) == pytest.approx(expected)
    assert trajectory.at(first - 1) == pytest.approx(trajectory.points[:, 0])
    assert trajectory.at(last + 1) == pytest.approx(trajectory.points[:, -1])


@given(trajectories(), st.floats(0.01, 1))
def test_another_pace_keeps_the_path(trajectory, pace):
    now, later = within(trajectory, 2)
    slow = trajectory.at_pace(pace, now).at(now + (later - now) / pace)
    assert slow == pytest.approx(trajectory.at(later) * [[1], [pace], [pace**2]], abs=1e-5)
