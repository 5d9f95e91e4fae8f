"""An arm follows through the real trajectory controller, and stands whatever becomes of us."""

import os
import signal
import time

import numpy as np
import pytest

from leaderless_consensus import Results
from test.ros.harness import rerun_on_stall
from test.ros.policy import assert_policy_covers
from test.ros.ros2_control.hardware import EFFORT, RATE
from test.ros.ros2_control.stack import EFFORT_JTC, HOLDER, JTC, jtc_release
from test.ros.ros2_control.trajectory_lab import AMPLITUDE, FREQUENCY, TIMEOUT, only

pytestmark = rerun_on_stall(timeout=TIMEOUT)


def gains(lab):
    keys = [f"gains.{joint}.{key}" for joint in lab.arm.joints for key in "pd"]
    return lab.stack.parameters(lab.controller, keys)


def test_it_is_taken_follows_and_is_left_as_it_was(jtc_lab, tmp_path):
    lab = jtc_lab
    lab.start("--out", tmp_path / "out")
    assert not any("guard" in command for command in lab.run.children().values())
    assert_policy_covers(lab.probe, Results(tmp_path / "out").scenario, 2)
    before = gains(lab)
    lab.follow_gently(9)
    lab.assert_follows(lab.stack.watch(5), "error")
    assert (gains(lab) != before) == lab.on_torque
    start = lab.arm.now()
    lab.group("deactivate")
    assert gains(lab) == before
    lab.assert_left_standing(start)
    lab.assert_no_jump(start, "deactivating")
    lab.follow_gently(2.5)
    start = lab.arm.now()
    lab.run.send_signal(signal.SIGINT)
    lab.run.finish()
    lab.assert_no_jump(start, "deactivating")
    lab.stack.watch(0.3)
    lab.assert_stands()
    assert gains(lab) == before


@only("effort")
def test_torque_follows_with_the_agent_at_100_hz(jtc_lab):
    jtc_lab.start(driver__trajectory_rate=100)
    jtc_lab.follow(9)
    jtc_lab.assert_follows(jtc_lab.stack.watch(5), "error at 100 Hz")


def test_after_kill_9_it_stops_on_its_path_and_stands_a_push(jtc_lab):
    lab = jtc_lab
    lab.start()
    lab.follow(5)
    processes, start = [lab.run.pid, *lab.run.children()], lab.await_full_speed()
    for pid in processes:
        os.kill(pid, signal.SIGKILL)
    lab.assert_stops_on_its_path(start, "kill -9")
    for torque in (2, -2):
        assert lab.record("pushed after kill -9, mrad", 1e3 * lab.stack.push(torque)) < 10
        lab.stack.watch(0.5)


def test_a_short_stall_is_no_fault_and_after_a_long_one_it_stays_stopped(jtc_lab):
    lab = jtc_lab
    lab.start()
    lab.follow(5)
    for _ in range(3):
        start = lab.stall(0.15)
        lab.stack.watch(1.2)
        lab.expect(state="following", fault="")
        lab.assert_no_jump(start, "stalling for 150 ms")
        lab.record("error after stalling for 150 ms, mrad", lab.errors(lab.arm.since(start)).max())
        lab.assert_follows(lab.stack.watch(0.2), "error a second after that stall", 2)
    start = lab.stall(0.6)
    lab.expect(fault="stalled")
    lab.assert_stops_on_its_path(start, "a long stall")
    lab.assert_no_jump(start, "a long stall")
    lab.assert_left_standing(start)
    lab.group("reset")
    lab.follow()


def test_a_host_that_gives_the_agent_a_third_of_its_time_is_no_fault(jtc_lab):
    lab = jtc_lab
    lab.start()
    lab.follow(5)
    agent, start = lab.run.child(".agent"), lab.arm.now()
    for _ in range(50):
        os.kill(agent, signal.SIGSTOP)
        time.sleep(0.03)
        os.kill(agent, signal.SIGCONT)
        time.sleep(0.015)
    lab.assert_follows(lab.arm.since(start), "error on a busy host")
    lab.stack.watch(0.3)
    lab.expect(state="following", fault="")


@only("position")
def test_the_group_slows_with_the_driver_s_speed_scaling(jtc_lab):
    lab = jtc_lab
    if jtc_release() < (4, 39):
        pytest.skip("this release of the trajectory controller has no speed scaling")
    from control_msgs.msg import SpeedScalingFactor

    from leaderless_consensus.ros.transport.qos import latched

    topic = f"{lab.prefix}/speed_scaling_input"
    slider = lab.probe.node.create_publisher(SpeedScalingFactor, topic, latched(1))
    lab.start()
    lab.follow(6)
    start = lab.await_full_speed()
    try:
        for factor in (0.5, 0.1):
            slider.publish(SpeedScalingFactor(factor=factor))
            lab.expect(
                speed_scaling=f"{factor:g}", speed_reason=f"slowed by the driver of {lab.name}"
            )
            lab.stack.watch(4)
            cycles = lab.stack.watch(1.5)
            eta = lab.agreed_eta(cycles["t"][::10], factor)
            apart = np.abs(cycles["q"][::10, :2] - lab.stack.robot.home[:2] - AMPLITUDE * eta).max()
            assert lab.record("off the group's motion at a driver's pace, mrad", 1e3 * apart) < 1
            x, y = (cycles["q"] - lab.stack.robot.home)[:, :2].T
            assert np.abs(np.hypot(x, y) - AMPLITUDE).max() < 2e-3
            pace = np.ptp(np.unwrap(np.arctan2(x, y))) / np.ptp(cycles["t"]) / FREQUENCY
            assert pace == pytest.approx(factor, rel=0.05)
        lab.assert_no_jump(start, "speed scaling")
        slider.publish(SpeedScalingFactor(factor=1.0))
        assert np.abs(lab.stack.watch(3)["qd"]).max() < 1.1 * AMPLITUDE * FREQUENCY
        lab.assert_follows(lab.stack.watch(1), "error back at full speed", 2)
        slider.publish(SpeedScalingFactor(factor=0.0))
        lab.expect(fault="protective_stop", state="idle", speed_scaling="0")
    finally:
        slider.publish(SpeedScalingFactor(factor=1.0))
        lab.stack.watch(0.5)
        lab.clear()  # the group stays paused
        lab.probe.node.destroy_publisher(slider)


@only("position")
def test_positions_go_to_a_forward_controller_too(jtc_lab):
    lab = jtc_lab
    lab.start(driver__command_topic=f"/{HOLDER}/commands")
    lab.follow(9)
    assert lab.stack.active() == {HOLDER}
    lab.assert_follows(lab.stack.watch(3), "error by a forward controller")
    start = lab.stall(0.15)
    lab.stack.watch(1.5)
    lab.expect(state="following", fault="")
    assert np.abs(np.diff(lab.arm.since(start)["set_point"], axis=0)).max() < 3e-3
    lab.group("deactivate")
    lab.assert_left_standing(start)


@only("position")
def test_a_joint_that_has_made_a_whole_turn_is_not_turned_back(jtc_lab):
    lab = jtc_lab
    lab.clear()
    assert lab.stack.switch(on=[HOLDER], off=[JTC])
    turned = np.add(lab.stack.robot.home, [0, 0, 0, 2 * np.pi, 0, 0])
    lab.stack.jog(turned)
    assert lab.stack.switch(on=[JTC], off=[HOLDER])
    lab.launch("run", lab.file)
    assert np.abs(lab.arm.since(lab.follow())["q"] - turned).max() < 1.1 * AMPLITUDE


@only("effort")
@pytest.mark.parametrize("interface", ["effort", "position"])
def test_a_controller_on_effort_that_is_active_already_is_shared(jtc_lab, interface):
    """As Franka's stock one is. It holds the arm with gains of its own, and keeps the arm."""
    lab = jtc_lab
    lab.clear()
    stiffness = zip(lab.arm.joints, (600, 1500, 600, 1500, 250, 250, 100), strict=True)
    own = {
        f"gains.{joint}.{key}": value
        for joint, p in stiffness
        for key, value in (("p", float(p)), ("d", p / 35))
    }
    lab.load_controller(**own)
    lab.arm.orders["compensates"] = True
    assert lab.stack.switch(on=[EFFORT_JTC], off=[JTC])
    settings = (
        f"agents.{lab.name}.driver.compensates_gravity=true",
        f"agents.{lab.name}.control.interface={interface}",
    )
    lab.launch("run", lab.file, "--set", settings[0], "--set", settings[1])
    lab.follow(9)
    target = 1 if interface == "effort" else 5
    lab.assert_follows(lab.stack.watch(5), f"error on a shared controller, {interface}", target)
    lab.group("deactivate")
    assert gains(lab) == own
    cycles = lab.stack.watch(1)
    assert set(cycles["mode"]) == {EFFORT}
    assert np.ptp(cycles["q"][RATE // 4 :], axis=0).max() < 5e-3
