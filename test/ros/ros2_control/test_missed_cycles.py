"""Missed cycles excuse only the error that they explain."""

from types import SimpleNamespace

import numpy as np
import pytest

from test.ros.reruns import MissedCyclesError
from test.ros.ros2_control.missed_cycles import assert_below

TIMES = np.arange(1000) / 500
TIMES[500:] += 0.008
ARM = SimpleNamespace(since=lambda _: {"t": TIMES}, robot=SimpleNamespace(rate=500))


@pytest.mark.parametrize(
    ("errors", "raised"),
    [
        ([0.2, 2.2, 0.2], MissedCyclesError),
        ([0.2, 3.0, 0.2], AssertionError),
        ([1.1, 2.2, 0.2], AssertionError),
        ([0.2, 2.2, 1.1], AssertionError),
    ],
)
def test_eight_lost_milliseconds_explain_two_mrad_just_afterwards(errors, raised):
    with pytest.raises(raised):
        assert_below(1, np.array(errors), np.array([0.9, 1.05, 1.5]), [ARM], 260)
