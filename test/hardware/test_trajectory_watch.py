"""Each way in which a controller's states can differ from what was sent has its own fault."""

import numpy as np
import pytest

from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.hardware.trajectory_watch import ControllerState, ControllerWatch

VELOCITY, EFFORT = np.array((0.2, -0.1)), np.array((5.0, 2.0))
GAINS, LIMITS = np.array([[1000.0, 500], [30, 10]]), np.full(2, 20.0)
ERROR = np.array([[0.004, 0], [0, 0]])


def line(t):
    return np.array((VELOCITY * t, VELOCITY, 0 * VELOCITY))


SENT = Trajectory(np.array((0.0, 9)), np.stack((line(0), line(9)), 1), np.array((EFFORT, EFFORT)))


def first_fault(change, sent=SENT):
    """Return the fault, and the seconds from t = 1 on, when `change(t)` begins to alter states."""
    watch = ControllerWatch(0.002)
    for t in np.arange(250) * 0.008:
        state = ControllerState(t, line(t)[:2], ERROR, EFFORT + (GAINS * ERROR).sum(0))
        if t >= 1:
            state = change(t) and state._replace(**change(t))
        if fault := watch.update(t, state, sent) or (
            sent and watch.check_torque(sent, GAINS, LIMITS)
        ):
            return fault.kind, t - 1
    return None, None


@pytest.mark.parametrize(
    ("change", "kind", "seconds"),
    [
        (lambda t: None, "controller_lost", 0.5),
        (lambda t: {"reference": line(1)[:2] * [[1], [0]]}, "trajectory_rejected", 0.12),
        (lambda t: {"reference": line(0.9)[:2] * [[1], [0]]}, "path_tolerance", 0),
        (lambda t: {"t": t + 0.03, "reference": line(t + 0.03)[:2]}, "clock_offset", 0.1),
        (lambda t: {"speed_scaling": 0.0}, "protective_stop", 0),
        (lambda t: {"effort": EFFORT}, "controller_gains", 0.085),
        (lambda t: {"effort": (GAINS * ERROR).sum(0)}, "controller_gains", 0.085),
    ],
    ids=["silent", "stands", "holds the arm", "clock", "scaled to 0", "no PID", "no efforts"],
)
def test_a_difference_is_named_in_time(change, kind, seconds):
    assert first_fault(change) == (kind, pytest.approx(seconds, abs=0.015))


@pytest.mark.parametrize(
    "change",
    [
        lambda t: {"reference": np.add(line(t)[:2], [[2 * np.pi], [0]])},
        lambda t: {"reference": line(t - 0.05 * (t < 1.09))[:2]},
        lambda t: {"t": t - 0.05 * (t < 1.05), "reference": line(t - 0.05 * (t < 1.05))[:2]},
        lambda t: {"speed_scaling": 0.02} if t > 1.3 else None,
        lambda t: {"t": t - 0.035, "reference": line(t - 0.035)[:2]},
        lambda t: {"effort": None},
    ],
    ids=[
        "a whole turn",
        "a late trajectory",
        "a late state",
        "a gap",
        "slow states",
        "on position",
    ],
)
def test_what_passes_is_no_fault(change):
    assert first_fault(change) == (None, None)


def test_while_nothing_is_sent_the_controller_may_do_as_it_likes():
    assert first_fault(lambda t: {"reference": -line(t)[:2]}, sent=None) == (None, None)
