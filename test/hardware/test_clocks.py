import numpy as np
import pytest

from leaderless_consensus.hardware.clocks import StampClock, StateClock

TRUE = np.arange(1, 2001) * 0.002
JITTER = np.random.default_rng(0).uniform(0, 5e-4, len(TRUE))


def times(stamps):
    clock = StateClock(0.002)
    return np.array(
        [clock.time(round(s * 1e9), a) for s, a in zip(stamps, TRUE + JITTER, strict=True)], float
    )


def test_good_stamps_on_any_epoch_remove_the_jitter():
    assert np.diff(times(TRUE + 12345))[100:].std() < np.diff(JITTER).std() / 50


@pytest.mark.parametrize(
    "stamps",
    [
        0 * TRUE,
        0 * TRUE + 5,
        9 - TRUE,
        TRUE // 0.1 * 0.1,
        TRUE * 3,
        TRUE + 9 * (TRUE > 2),
        JITTER * 1e3,
    ],
)
def test_bad_stamps_still_give_the_time(stamps):
    found = times(stamps)
    used = ~np.isnan(found)
    assert used.mean() > 0.75
    assert np.diff(found[used]).min() > 0
    assert np.abs(found - TRUE)[used].max() < 0.025


def stamp_times(stamps, arrivals):
    clock = StampClock(0.002)
    found = [clock.time(round(s * 1e9), a) for s, a in zip(stamps, arrivals, strict=True)]
    return np.array(found, float), clock.jumps - 1  # the first stamp sets the clock


def test_states_that_have_queued_up_in_a_stall_are_skipped_and_are_no_jump():
    stalled = (TRUE > 2) & (TRUE < 2.15)
    found, jumps = stamp_times(TRUE + 12345, np.where(stalled, 2.15 + TRUE / 1e6, TRUE + JITTER))
    assert jumps == 0
    assert not np.isnan(found[~stalled]).any()
    assert np.isnan(found[stalled]).mean() > 0.8
    assert np.nanmax(np.abs(found - TRUE)) < 1e-3


@pytest.mark.parametrize(("step", "pace"), [(0.1, 1), (-0.1, 1), (0, 0.999), (0, 1.001)])
def test_a_step_in_the_stamps_is_a_jump_and_a_drift_is_none(step, pace):
    found, jumps = stamp_times(pace * TRUE + step * (TRUE > 2), TRUE + JITTER)
    assert jumps == bool(step)
    assert np.nanmax(np.abs(found - TRUE)) < 1e-3
    assert np.isnan(found).sum() <= 51  # late stamps get 0.1 s to catch up
