"""The ramps of the speed scaling, against numerical integration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

from leaderless_consensus.control.speed.scaling import PEAK_RATE, SHORTEST_RAMP, SpeedScaling
from leaderless_consensus.control.speed.schedule import Schedule

RAMP = 0.6
FULL = Schedule.constant(1.0, 0.0)
#: The seconds since the last change, the new speed, and how late the agent learns of it.
changes = st.lists(st.tuples(st.floats(0.02, 1), st.floats(0, 1), st.floats(-0.3, 0.5)), max_size=8)


@settings(max_examples=12)
@given(changes)
def test_any_changes_give_a_smooth_speed_within_bounds_and_its_integral(changes):
    scaling, schedule, date, learned = SpeedScaling(), FULL, 1.0, {}
    for gap, speed, late in changes:
        date += gap
        schedule = schedule.changed(date, speed)
        learned[max([round((date + late) * 1000), *learned])] = schedule
    t, rows = np.arange(12_000) / 1000, []
    for step, now in enumerate(t.tolist()):
        rows.append(scaling.at(now))
        if step in learned:
            scaling.follow(now, learned[step], RAMP)
    group_time, speed, rate = np.transpose(rows)
    assert speed.min() >= 0
    assert speed.max() <= 1 + 1e-12
    assert speed[-1] == schedule.final
    assert cumulative_trapezoid(speed, t, initial=0) == pytest.approx(group_time, abs=1e-5)
    assert 1 + cumulative_trapezoid(rate, t, initial=0) == pytest.approx(speed, abs=1e-4)
    assert np.abs(rate).max() <= PEAK_RATE / (SHORTEST_RAMP * RAMP) + 1e-9


@pytest.mark.parametrize("late", [-0.3, 0, 0.05, 0.1])
def test_a_pause_that_is_learned_of_late_ends_at_the_same_group_time(late):
    scaling = SpeedScaling()
    scaling.follow(5 + late, FULL.changed(5, 0), RAMP)
    assert scaling.at(9) == pytest.approx((5 + RAMP / 2, 0, 0), abs=1e-12)


def test_a_paused_time_stands_exactly_and_old_ramps_are_forgotten():
    scaling, schedule = SpeedScaling(), FULL
    for k in range(1, 200):
        schedule = schedule.changed(10.0 * k, float(k % 2 == 0))
        scaling.follow(10.0 * k - 0.3, schedule, RAMP)
    assert scaling.at(2000) == scaling.at(1e6) == pytest.approx((1000 + RAMP / 2, 0, 0))
    assert len(scaling._ramps) < 10


@given(st.lists(st.lists(st.tuples(st.floats(0, 9), st.floats(0, 1)), max_size=4), min_size=1))
def test_the_lowest_schedule_is_the_least_at_every_time(lists):
    schedules = [Schedule(((-1.0, 1.0), *sorted(each))) for each in lists]
    lowest = Schedule.lowest(schedules)
    for t in np.linspace(-2, 10, 50):
        assert lowest.at(t) == min(schedule.at(t) for schedule in schedules)


def test_a_stop_cancels_the_rest_of_a_rise_in_steps():
    rising = Schedule.constant(0.0, 0.0).changed(1, 1, stair_time=0.1)
    assert [rising.at(t) for t in (0.9, 1.05, 1.25, 1.45)] == pytest.approx([0, 0.2, 0.6, 1])
    assert [rising.changed(1.15, 0).at(t) for t in (1.12, 1.2, 2)] == pytest.approx([0.4, 0, 0])
