"""Position control on a simulated servo, of which the agent is told nothing."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus import Agent, ConsensusError, Control, TwoLink
from leaderless_consensus.hardware.protective_stop import ProtectiveStopDetector
from test.control.trajectory.rig import FREQUENCY, RADIUS, RATE, Rig

LATE = {"delay": 0.02, "bandwidth": 50, "damping": 1}
SPEED = RADIUS * FREQUENCY


def servo_rig(servo=LATE, *settings, plans=True):
    plant = {"servo": servo} | ({"trajectory_rate": 100} if plans else {})
    return Rig("position", plant, *settings)


def learned(plans=True):
    """Return an arm in full motion, which gets trajectories or single positions."""
    rig = servo_rig(plans=plans)
    rig.run(7)
    return rig


def top_speed(log):
    return np.hypot(*np.diff(log.command, axis=0).T).max() * RATE


@settings(max_examples=6)
@given(st.floats(0, 0.09), st.floats(30, 200), st.floats(0.2, 1), st.booleans())
def test_it_learns_any_servo(delay, bandwidth, damping, plans):
    servo = {"delay": delay, "bandwidth": bandwidth, "damping": damping, "stiffness": 3000}
    rig = servo_rig(servo, plans=plans)
    lag = delay + 2 * damping / bandwidth + 0.5 / RATE
    assert top_speed(rig.run(7)) < 1
    assert rig.run(3).error < 1e-3
    assert rig.agent.servo.lead == pytest.approx([lag] * 2, abs=0.003)


@pytest.mark.parametrize("plans", [True, False])
def test_after_a_short_stall_it_goes_on_and_after_a_long_one_it_stays(plans):
    rig = learned(plans)
    for seconds, fault in ((0.15, None), (0.5, "stalled")):
        stalled, after = rig.run(seconds, stalled=True), rig.run(2)
        assert (rig.agent.fault and rig.agent.fault.kind) == fault
        assert np.hypot(*(after.command[0] - stalled.command[-1])) < 1.5 * SPEED / RATE
        assert top_speed(after) < (1e-6 if fault else 2 * SPEED)
        assert fault or rig.run(0.5).error < 1e-3


@pytest.mark.parametrize("delay", [0, 0.02, 0.11])
def test_without_the_agent_it_stops_on_its_path_within_80_mrad(delay):
    rig = servo_rig({**LATE, "delay": delay})
    rig.run(6)
    log = rig.run(1, stalled=True)
    assert np.hypot(*(log.q[-1] - log.q[0])) < 0.08
    assert log.off_path < 1e-3
    assert np.abs(log.qd[-1]).max() < 1e-6


@pytest.mark.parametrize("seconds", [0.5, 6])
def test_a_blocked_arm_winds_nothing_up(seconds):
    rig = learned()
    servo = copy.deepcopy(rig.agent.servo)
    rig.blocked = True
    # A joint that is blocked at its turning point looks free there, and learns for a moment.
    assert np.hypot(*rig.run(seconds).command.T).max() < RADIUS + 0.005
    assert rig.agent.servo.lead == pytest.approx(servo.lead, abs=0.002)
    assert rig.agent.servo.sag == pytest.approx(servo.sag, abs=5e-4)
    rig.blocked = False
    rig.run(0.7)
    assert rig.run(2).error < 1e-3


def test_an_arm_that_faults_against_an_obstacle_stops_pushing():
    rig = servo_rig(LATE, "agents.arm.limits.tracking_error=0.1")
    rig.run(4)
    rig.blocked = True
    log = rig.run(1.5)
    assert rig.agent.fault.kind == "tracking_error"
    assert log.command[-1] == pytest.approx(log.q[-1], abs=2e-3)


def test_no_command_passes_a_position_limit():
    limit = RADIUS + 0.06  # the servo swings less than it is told to, and so is told more
    limits = f"agents.arm.limits.position={{lower: -{limit}, upper: {limit}}}"
    rig = servo_rig({"delay": 0, "bandwidth": 3, "damping": 2}, limits)
    assert np.abs(rig.run(8).command).max() <= limit + 1e-4


def test_a_driver_that_scales_its_speed_slows_the_group_and_the_arm_catches_up():
    rig = learned()
    for factor in (0.5, 0.1, 1):
        before = rig.control.preview.pace
        rig.control.scale_speed(rig.t, factor)
        log = rig.run(7)
        assert log.off_path < 1e-3
        assert top_speed(log) < 1.05 * max(factor, before) * SPEED
        assert np.hypot(*log.qd[100:].T).max() < 1.02 * factor * SPEED
        assert rig.agent.speed_scaling.at(rig.t)[1] == factor
        assert rig.plant.state[0] == pytest.approx(rig.agent.observer.eta, abs=1e-3 + SPEED / RATE)
        # The controller slows down what it gets, so it must get the full speed.
        sent = rig.control.message()
        assert np.hypot(*sent.points[1, 1]) == pytest.approx(SPEED, rel=0.03)


def test_the_group_does_not_speed_up_when_the_arm_that_slowed_it_stops():
    rig = learned()
    rig.control.scale_speed(rig.t, 0.4)
    rig.run(4)
    rig.agent.deactivate()
    rig.run(2)
    assert rig.agent.speed_scaling.at(rig.t)[1] == 0.4
    assert rig.speed.reason == "set to 0.4 by the driver of arm"


@pytest.mark.parametrize("plans", [True, False])
def test_it_stops_gently_and_starts_again_with_what_it_has_learned(plans):
    rig = learned(plans)
    rig.agent.deactivate()
    log = rig.run(1)
    assert top_speed(log) < 1.05 * SPEED
    assert log.off_path < 1e-3
    assert rig.control.at_rest
    assert rig.agent.activate()
    assert np.abs(rig.run(0.05).command - log.command[-1]).max() < 1e-3
    rig.run(1.5)
    assert rig.run(1).error < 1e-3


def test_a_state_that_is_no_number_stops_the_arm_on_its_path():
    rig = learned()
    commands = np.array([rig.agent.step(rig.t + k / RATE, [np.nan, 0], [0, 0]) for k in range(99)])
    assert rig.agent.fault.kind == "bad_state"
    assert np.hypot(*commands.T) == pytest.approx(RADIUS, abs=1e-3)
    assert (commands[-1] == commands[-2]).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"control": Control(interface="velocity")}, "expected effort or position"),
        ({"trajectory_rate": 0}, "trajectory_rate"),
        ({"S0": np.zeros((2, 2, 2)), "eta0": np.zeros((2, 2)), "neighbours": [{}, {}]}, "batch"),
    ],
)
def test_what_cannot_work_is_refused(arguments, words):
    usual = {"S0": np.zeros((2, 2)), "eta0": [0, 0], "control": Control(interface="position")}
    with pytest.raises(ConsensusError, match=words):
        Agent(TwoLink(), rate=100, **usual | arguments)


@pytest.mark.parametrize("steps", [1, 2])
def test_a_slow_blend_is_no_protective_stop_even_if_it_begins_between_two_plans(steps):
    rig = servo_rig(LATE, "agents.arm.control.blend=6", plans=False)
    rig.agent.release()
    rig.run(0.7 + steps / RATE)
    rig.agent.activate()
    agent, detector, faults = rig.agent, ProtectiveStopDetector(), set()
    rig.run(
        1, after_step=lambda: faults.add(detector.update(rig.t, agent.state[0], agent.target[0]))
    )
    assert agent.following
    assert faults == {None}
