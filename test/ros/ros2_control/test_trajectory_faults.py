"""The agent knows when the real trajectory controller does not do what it is sent."""

import contextlib
import time

import numpy as np
import pytest

from test.ros.harness import rerun_on_stall
from test.ros.ros2_control.stack import JTC, jtc_release
from test.ros.ros2_control.trajectory_lab import TIMEOUT, only

pytestmark = rerun_on_stall(timeout=TIMEOUT)


def assert_silent(lab):
    from trajectory_msgs.msg import JointTrajectory

    heard, node = [], lab.probe.node
    topic = f"{lab.prefix}/joint_trajectory"
    subscription = node.create_subscription(JointTrajectory, topic, heard.append, 10)
    lab.stack.watch(1)
    node.destroy_subscription(subscription)
    assert not heard


@only("effort")
@pytest.mark.parametrize(
    "key",
    [
        "cmd_timeout",
        "constraints.goal_time",
        "constraints.panda_joint2.trajectory",
        "gains.panda_joint4.i",
    ],
)
def test_a_dangerous_setting_is_refused_with_the_line_that_mends_it(jtc_lab, key):
    lab = jtc_lab
    lab.start()
    lab.stack.set_parameters(lab.controller, {key: 0.2})
    start = lab.arm.now()
    try:
        assert f"Write `{key}: 0.0`" in lab.group("activate", 1)
    finally:
        lab.stack.set_parameters(lab.controller, {key: 0.0})
    assert lab.stack.active() == {JTC}
    assert np.ptp(lab.arm.since(start)["q"], axis=0).max() < 1e-3


@only("effort")
def test_torques_are_refused_to_a_controller_on_position(jtc_lab):
    lab = jtc_lab
    lab.start(driver__command_topic=f"/panda/{JTC}/joint_trajectory")
    assert "control.interface: position" in lab.group("activate", 1)


@pytest.mark.parametrize("through", ["topic", "action"])
def test_it_yields_to_someone_else_s_trajectory(jtc_lab, through):
    from control_msgs.action import FollowJointTrajectory
    from rclpy.action import ActionClient
    from trajectory_msgs.msg import JointTrajectory

    lab, node = jtc_lab, jtc_lab.probe.node
    lab.start()
    publisher = node.create_publisher(JointTrajectory, f"{lab.prefix}/joint_trajectory", 1)
    client = ActionClient(node, FollowJointTrajectory, f"{lab.prefix}/follow_joint_trajectory")
    lab.follow()
    start = lab.arm.now()
    trajectory = lab.trajectory(lab.arm.last["q"] + 0.02, 1)
    if through == "topic":
        publisher.publish(trajectory)
    else:
        client.send_goal_async(FollowJointTrajectory.Goal(trajectory=trajectory))
    lab.expect(fault="foreign_command", state="idle")
    assert_silent(lab)
    lab.stack.watch(1)
    assert np.ptp(lab.arm.since(start)["q"], axis=0).max() < 0.1
    lab.assert_stands()
    client.destroy()
    node.destroy_publisher(publisher)


@only("position")
def test_it_does_not_take_an_arm_that_someone_moves(jtc_lab):
    from trajectory_msgs.msg import JointTrajectory

    lab = jtc_lab
    lab.start()
    publisher = lab.probe.node.create_publisher(
        JointTrajectory, f"{lab.prefix}/joint_trajectory", 1
    )
    lab.probe.wait_for(lambda: publisher.get_subscription_count() > 1, "the controller")
    publisher.publish(lab.trajectory(lab.arm.last["q"] + 0.3, 15))
    assert "is moving" in lab.group("activate", 1)
    assert np.abs(lab.stack.watch(0.2)["qd"]).min() > 0.015
    lab.probe.node.destroy_publisher(publisher)


def test_a_tolerance_that_trips_does_not_sink_the_arm(jtc_lab):
    from control_msgs.msg import JointTrajectoryControllerState
    from rclpy.time import Time

    lab = jtc_lab
    lab.clear()
    keys = [f"constraints.{joint}.trajectory" for joint in lab.arm.joints]
    lab.load_controller(**dict.fromkeys(keys, 0.005 if lab.on_torque else 0.05))
    if lab.on_torque:  # this hides it from the agent, and it stays in force
        lab.stack.set_parameters(lab.controller, dict.fromkeys(keys, 0.0))
    lab.launch("run", lab.file)
    start, topic = lab.follow(1), f"{lab.prefix}/controller_state"
    with lab.probe.collect_in_batches(JointTrajectoryControllerState, topic) as states:
        lab.stack.watch(3)
        lab.probe.wait_for(states, "the controller's state")
        following = len(states())
        if lab.on_torque:
            lab.arm.orders["push"] = 3
        else:
            lab.arm.orders["delay"] = 0.2
        lab.expect(fault="path_tolerance", state="idle")
        held = next(each for each in states()[following:] if not any(each.reference.velocities))
    assert_silent(lab)
    lab.arm.clear_flaws()
    lab.stack.await_mode()
    lab.stack.watch(0.5)
    cycles, tripped = lab.arm.since(start), Time.from_msg(held.header.stamp).nanoseconds / 1e9
    moved = np.ptp(cycles["q"][cycles["t"] >= tripped], axis=0).max()
    assert lab.record("after a tolerance trips, mrad", 1e3 * moved) < 80
    lab.assert_stands()


@only("effort")
def test_gains_that_someone_changes_are_named(jtc_lab):
    lab = jtc_lab
    lab.start()
    lab.follow(4)
    start = lab.arm.now()
    keys = [f"gains.{joint}.{key}" for joint in lab.arm.joints for key in "pd"]
    lab.stack.set_parameters(lab.controller, dict.fromkeys(keys, 0.0))
    lab.expect(fault="controller_gains", state="idle")
    lab.stack.await_mode()
    assert np.abs(lab.arm.since(start)["q"] - lab.stack.robot.home).max() < 0.5
    lab.stack.watch(0.5)
    lab.assert_stands()


@only("effort")
@pytest.mark.parametrize("flaw", ["sign", "motors", "gravity"])
def test_a_miswired_arm_does_not_get_far(jtc_lab, flaw):
    lab = jtc_lab
    lab.start()
    lab.miswire(flaw)
    start = lab.arm.now()
    output = lab.group("activate", 1)
    assert ("compensates_gravity" if flaw == "gravity" else "signs") in output
    lab.stack.await_mode()
    lab.stack.watch(0.3)
    far, fast = lab.excursion(start, f"wrong {flaw}")
    assert far < 0.5
    assert fast < 8
    lab.expect(state="idle")
    lab.assert_stands()


def test_a_protective_stop_is_named_and_the_arm_stays_when_it_is_released(jtc_lab):
    lab = jtc_lab
    lab.start()
    lab.follow(4)
    lab.arm.orders["stopped"] = True
    lab.expect(state="idle")
    assert lab.status["fault"] == ("no_response" if lab.on_torque else "protective_stop")
    lab.stack.watch(0.5)
    lab.arm.orders["stopped"] = False
    moved = np.ptp(lab.stack.watch(1)["q"], axis=0).max()
    assert lab.record("after a protective stop, mrad", 1e3 * moved) < 5


def test_a_deactivated_controller_is_named(jtc_lab):
    lab = jtc_lab
    lab.start()
    lab.follow()
    lab.arm.orders["compensates"] = True
    assert lab.stack.switch(off=[lab.controller])
    lab.expect(fault="controller_lost", state="idle")
    lab.stack.watch(0.5)
    assert lab.stack.active() == ({JTC} if lab.on_torque else set())


@contextlib.contextmanager
def clock_of_the_controller(lab, seconds_ahead):
    """Give the controller's node a clock of its own, as `use_sim_time` on that node alone does."""
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    node = lab.probe.node
    publisher = node.create_publisher(Clock, "/clock", 1)
    clock = Clock(clock=Time(seconds=time.time() + seconds_ahead).to_msg())
    timer = node.create_timer(0.02, lambda: publisher.publish(clock))
    lab.stack.set_parameters(lab.controller, {"use_sim_time": True})
    try:
        yield
    finally:
        lab.stack.set_parameters(lab.controller, {"use_sim_time": False})
        node.destroy_timer(timer)
        node.destroy_publisher(publisher)


def test_rejected_trajectories_are_named(jtc_lab):
    lab = jtc_lab
    lab.start()
    lab.follow(4)
    with clock_of_the_controller(lab, 1000):
        # Humble's controller also times its states by that clock, and so stops sending them.
        fault = "controller_lost" if jtc_release() < (3,) else "trajectory_rejected"
        lab.expect(fault=fault, state="idle")
        assert "ends in the past" in lab.stack.manager.output
        assert_silent(lab)
    lab.assert_stands()


@pytest.mark.parametrize("seconds", [-0.2, 0.2])
def test_joint_states_on_another_clock_are_named(jtc_lab, seconds):
    from rclpy.duration import Duration
    from rclpy.qos import qos_profile_sensor_data
    from rclpy.time import Time
    from sensor_msgs.msg import JointState

    lab, node = jtc_lab, jtc_lab.probe.node
    publisher = node.create_publisher(JointState, "/restamped", 1)

    def restamp(state):
        state.header.stamp = (
            Time.from_msg(state.header.stamp) + Duration(seconds=seconds)
        ).to_msg()
        publisher.publish(state)

    topic = f"{lab.stack.robot.namespace}/joint_states"
    relay = node.create_subscription(JointState, topic, restamp, qos_profile_sensor_data)
    try:
        lab.start(driver__state_topic="/restamped")
        start = lab.arm.now()
        assert "clock_offset" in lab.group("activate", 1)
        lab.stack.watch(0.5)
        moved = np.ptp(lab.arm.since(start)["q"], axis=0).max()
        assert lab.record("on another clock, mrad", 1e3 * moved) < 80
        lab.assert_stands()
    finally:
        node.destroy_subscription(relay)
        node.destroy_publisher(publisher)
