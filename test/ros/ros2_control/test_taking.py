"""Taking the arm from the real controller manager, and each reason not to."""

import os
import signal

import numpy as np
import pytest

from test.ros.harness import rerun_on_stall
from test.ros.ros2_control.hardware import EFFORT, POSITION
from test.ros.ros2_control.lab import TIMEOUT
from test.ros.ros2_control.stack import EFFORT_JTC, HOLDER, TORQUES, jtc_takes_efforts

pytestmark = rerun_on_stall(timeout=TIMEOUT)


def assert_refused(lab, *words):
    """The arm is as it was, and the message has these words."""
    start = lab.arm.now()
    output = lab.group("activate", expected=1)
    assert all(word in output for word in words), output
    lab.stack.watch(0.3)
    assert set(lab.arm.since(start)["mode"]) == {POSITION}
    assert lab.stack.active() == {HOLDER}
    lab.expect(state="idle")


def there_and_back(lab):
    lab.follow()
    lab.expect(returns_to=HOLDER)
    start = lab.arm.now()
    lab.group("deactivate")
    assert lab.arm.last["mode"] == POSITION
    lab.assert_given_back(start, "group deactivate")
    lab.expect(state="idle", fault="")


@pytest.mark.parametrize("found", ["inactive", "unconfigured", "unloaded", "in another order"])
def test_it_takes_the_arm_and_gives_it_back(lab, found):
    lab.start()
    first, second, third, *others = lab.arm.joints
    if found == "unloaded":
        lab.stack.unload(TORQUES)
    elif found == "in another order":
        lab.stack.load(TORQUES, joints=[first, third, second, *others])
    else:
        lab.stack.load(TORQUES, configure=found == "inactive")
    there_and_back(lab)


def test_a_reload_in_another_order_that_the_guard_has_missed(lab):
    lab.start()
    first, second, *others = lab.arm.joints
    lab.stack.load(TORQUES)
    lab.stack.watch(1)
    guard = lab.run.child(".guard")
    os.kill(guard, signal.SIGSTOP)
    try:
        lab.stack.load(TORQUES, joints=[second, first, *others])
    finally:
        os.kill(guard, signal.SIGCONT)
    there_and_back(lab)
    lab.stack.load(TORQUES)


@pytest.mark.parametrize("delay", [0.06, 0.3])
def test_activation_just_after_an_unload_waits_for_the_guard(lab, delay):
    """The agent stops sending, and the guard takes over: during the activation, or before it."""
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState

    lab.start()
    client = lab.probe.client(ChangeState, f"/{lab.name}/agent/change_state")
    lab.stack.watch(1)
    lab.stack.unload(TORQUES)
    lab.stack.watch(delay)
    start = lab.arm.now()
    answer = client.call_async(ChangeState.Request(transition=Transition(label="activate")))
    lab.probe.wait_for(answer.done, "the activation", 20)
    assert answer.result().success, lab.run.output
    lab.assert_gentle(start, EFFORT, "taking")
    lab.expect(state="following", fault="")
    lab.group("deactivate")


def test_it_takes_a_jogged_arm_where_it_stands(lab):
    lab.start()
    lab.stack.load(TORQUES)
    lab.stack.jog(np.add(lab.stack.robot.home, 0.08))
    there_and_back(lab)


def test_a_wrong_interface_is_refused(lab):
    lab.start()
    lab.stack.load(TORQUES, interface_name="position")
    assert_refused(lab, TORQUES, "position", "effort")
    lab.stack.load(TORQUES)


def test_other_joints_are_refused(lab):
    lab.start()
    lab.stack.load(TORQUES, joints=lab.arm.joints[:-1])
    assert_refused(lab, TORQUES, lab.arm.joints[-1])
    lab.stack.load(TORQUES)


def test_a_refused_switch_can_be_tried_again(lab):
    lab.start()
    lab.arm.orders["refused_mode"] = EFFORT
    assert_refused(lab, TORQUES, "refused")
    lab.arm.clear_flaws()
    there_and_back(lab)


def test_whoever_switches_the_controller_on_gets_a_held_arm(lab):
    lab.start()
    start = lab.arm.now()
    assert lab.stack.switch(on=[TORQUES], off=[HOLDER])
    q = lab.stack.watch(1)["q"]
    lab.assert_gentle(start, EFFORT, "switched on by hand")
    assert np.abs(q - lab.stack.robot.home).max() < 0.005
    lab.expect(state="holding")
    lab.group("activate")
    lab.stack.watch(1.5)
    start = lab.arm.now()
    lab.group("deactivate")
    lab.assert_given_back(start, "group deactivate")


def test_a_second_run_is_refused_before_it_publishes(lab):
    lab.start()
    lab.follow()
    with lab.command_turns() as turns:
        assert "Another run" in lab.cli("run", lab.file).finish(2)
    assert len(turns) == 1
    lab.expect(state="following", fault="")
    lab.group("deactivate")


def test_a_missing_controller_is_refused(lab):
    lab.start(driver__command_topic=f"{lab.stack.robot.namespace}/no_such_controller/commands")
    assert_refused(lab, "no_such_controller")


def test_a_user_may_do_the_switching(lab):
    lab.start(driver__controller_manager=None)
    lab.switch_by_hand()
    assert np.ptp(lab.stack.watch(2)["q"], axis=0).min() > 0.03
    lab.group("deactivate")
    lab.expect(state="holding", fault="")
    assert np.abs(lab.stack.watch(1.5)["qd"][-1]).max() < 0.02
    lab.run.send_signal(signal.SIGINT)
    lab.finish()
    assert lab.stack.active() == {TORQUES}


def test_humble_s_trajectory_controller_is_refused_torques_by_name(lab):
    if jtc_takes_efforts():
        pytest.skip("needs a trajectory controller that takes no efforts, such as Humble's")
    lab.start(driver__command_topic=f"{lab.stack.robot.namespace}/{EFFORT_JTC}/joint_trajectory")
    assert_refused(lab, "Humble", "control.interface: position", "driver.command_type: array")
