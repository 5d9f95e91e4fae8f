"""Torque control by trajectories, on a simulated arm that is heavier than its model."""

import numpy as np
import pytest

from benchmarks.servo import torque_trial
from leaderless_consensus.experiments.stress.trial import run_trial
from test.control.trajectory.rig import FREQUENCY, RADIUS, Rig
from test.support import needs_arms, paper_matrices

HEAVIER = [1.1, 1.4, 0.3, 0.8, 0.4]
LIMITS = "agents.arm.limits={torque: 60, tracking_error: 0.25}"


def learned():
    rig = Rig("effort", {"parameters": HEAVIER, "trajectory_rate": 100}, LIMITS)
    rig.run(10)
    return rig


def test_it_follows_and_its_efforts_are_the_true_inverse_dynamics():
    rig = learned()
    assert rig.run(3).error < 1e-3
    plan = rig.agent.trajectory
    for (q, qd, qdd), effort in zip(plan.points.swapaxes(0, 1), plan.efforts, strict=True):
        M, C, G = paper_matrices(HEAVIER, q, qd)
        assert effort == pytest.approx(M @ qdd + C @ qd + G, abs=0.5)
    assert plan.efforts[-1] == pytest.approx(G, abs=0.15)


@pytest.mark.parametrize("wait", [0, 1.2, 2.4])
def test_without_the_agent_it_stops_on_its_path_and_is_as_stiff_as_its_gains(wait):
    rig = learned()
    rig.run(wait + 0.01)
    log = rig.run(2, stalled=True)
    assert np.hypot(*(log.q - log.q[0]).T).max() < 0.08
    assert log.off_path < 2e-3
    rig.push = 2
    pushed = rig.run(3, stalled=True).q[-1] - log.q[-1]
    assert pushed == pytest.approx(2 / rig.control.pid_gains[0], rel=0.1)


def test_after_a_short_stall_it_goes_on_and_after_a_long_one_it_stays():
    rig = learned()
    for seconds, fault in ((0.15, None), (0.5, "stalled")):
        stalled, after = rig.run(seconds, stalled=True), rig.run(2)
        assert (rig.agent.fault and rig.agent.fault.kind) == fault
        assert after.command[0] == pytest.approx(stalled.command[-1], abs=0.5)
        assert np.hypot(*after.qd.T).max() < (0.05 if fault else 1.3 * RADIUS * FREQUENCY)
        assert fault or rig.run(0.5).error < 1e-3


def test_it_stops_and_starts_again_without_a_jump_in_torque():
    rig = learned()
    before = rig.run(0.1)
    rig.agent.deactivate()
    stopping = rig.run(1.5)
    assert stopping.off_path < 2e-3
    assert rig.control.at_rest
    assert rig.agent.activate()
    torques = np.vstack((before.command, stopping.command, rig.run(3).command))
    assert np.abs(np.diff(torques, axis=0)).max() < 1
    assert rig.agent.following


def test_an_arm_that_faults_against_an_obstacle_stops_pushing():
    rig = learned()
    rig.blocked = True
    log = rig.run(3)
    assert rig.agent.fault
    assert np.abs(log.command).max() <= 60
    assert rig.agent.trajectory.points[0, -1] == pytest.approx(log.q[-1], abs=2e-3)
    rig.blocked = False
    assert np.ptp(rig.run(2).q, axis=0).max() < 0.05


def test_it_takes_over_with_the_last_controller_s_torque():
    rig = learned()
    rig.agent.release()
    rig.agent.take_over(np.array((7.0, -3.0)))
    assert rig.agent.trajectory.efforts.tolist() == [[7, -3]] * 3


@needs_arms
@pytest.mark.parametrize(("arm", "case"), [("panda", "sensing"), ("xarm7", "payload")])
def test_at_100_plans_a_second_a_flawed_arm_is_within_twice_the_error_of_direct_torque(arm, case):
    """The Panda's encoder aliases, and the xArm's friction steps whenever a joint turns round."""
    direct, planned = (run_trial(torque_trial(arm, case, rate))["arm"] for rate in (None, 100))
    assert planned["fault"] is None
    assert planned["tracking_error"] < 2 * direct["tracking_error"]
