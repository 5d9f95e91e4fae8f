"""Whatever is planned, and whenever, it continues the last plan and ends at rest."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus.control.trajectory.planner import TrajectoryPlanner


def circle(times):
    """Radius 0.2 rad, at 1.3 rad/s."""
    return np.array(
        [0.2 * 1.3**k * np.sin(1.3 * times + np.pi / 2 * (k + np.arange(2))) for k in range(3)]
    )


def on_the_circle():
    planner = TrajectoryPlanner(0.0, np.zeros(2))
    for step in range(201):
        planner.follow(step / 100, circle)
    return planner


@given(
    st.lists(
        st.tuples(st.floats(0.001, 0.5), st.sampled_from(["follow"] * 3 + ["brake", "retreat"])),
        max_size=20,
    )
)
def test_no_plan_jumps_and_each_begins_in_the_past_and_ends_at_rest(history):
    planner, t = TrajectoryPlanner(0.0, np.array((1.0, -2.0))), 0.0
    for gap, action in history:
        t, last = t + gap, planner.trajectory
        getattr(planner, action)(t, *{"follow": [circle], "retreat": [np.ones(2)]}.get(action, []))
        plan = planner.trajectory
        assert plan.at(t) == pytest.approx(last.at(t), abs=1e-6)
        assert plan.times[0] < t - 0.04
        assert (np.diff(plan.times) > 0).all()
        assert not plan.points[1:, -1].any()


def test_it_joins_the_path_and_keeps_to_it_for_a_tenth_of_a_second():
    times = np.linspace(1.95, 2.1, 30)[:, None]
    assert on_the_circle().trajectory.sample(times, 2) == pytest.approx(circle(times)[:2], abs=1e-6)


@pytest.mark.parametrize(("brakes", "seconds_of_path"), [(False, 0.2), (True, 0.1)])
def test_it_comes_to_rest_on_the_path_and_never_speeds_up(brakes, seconds_of_path):
    planner = on_the_circle()
    if brakes:
        planner.brake(2.0)
    q, qd = planner.trajectory.sample(np.linspace(2, 2.5, 200)[:, None], 2)
    assert np.hypot(*q.T) == pytest.approx(0.2, abs=2e-5)
    assert np.diff(np.hypot(*qd.T)).max() < 1e-5
    assert q[-1] == pytest.approx(circle(2 + seconds_of_path)[0], abs=2e-5)
