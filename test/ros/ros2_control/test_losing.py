"""Someone else takes the controller away, or the torques do not do what they should."""

import signal

import numpy as np
import pytest

from test.ros.harness import rerun_on_stall
from test.ros.ros2_control.hardware import EFFORT, LIMP, POSITION, RATE
from test.ros.ros2_control.lab import TIMEOUT
from test.ros.ros2_control.stack import HOLDER, TORQUES

pytestmark = rerun_on_stall(timeout=TIMEOUT)


def test_a_controller_that_comes_back_after_a_jog_holds_the_arm_there(lab):
    lab.start()
    lab.follow()
    assert lab.stack.switch(on=[HOLDER], off=[TORQUES])
    lab.expect(fault="controller_lost")
    pose = lab.arm.last["q"] + 0.05
    lab.stack.jog(pose)
    lab.stack.watch(1.5)
    start = lab.arm.now()
    assert lab.stack.switch(on=[TORQUES], off=[HOLDER])
    cycles = lab.stack.watch(1.5)
    lab.assert_gentle(start, EFFORT, "back after a jog")
    assert set(cycles["mode"]) == {EFFORT}
    assert np.abs(cycles["q"] - pose).max() < 0.005
    torques = cycles["command"][cycles["command"].any(axis=1)]
    assert (
        lab.record("back after a jog, swing of the torque, N·m", np.ptp(torques, axis=0).max()) < 5
    )
    lab.expect(state="holding", fault="controller_lost")
    assert lab.record("pushed in the hold, mrad", 1e3 * lab.stack.push()) < 100
    lab.group("reset")
    lab.group("activate")
    lab.stack.watch(1.5)
    start = lab.arm.now()
    lab.group("deactivate")
    lab.assert_given_back(start, "group deactivate")


def test_a_controller_that_is_only_deactivated(lab):
    """The Panda would fall, and gets its old controller. UR's driver brings ours back itself."""
    lab.start()
    lab.follow()
    start = lab.arm.now()
    assert lab.stack.switch(off=[TORQUES])
    lab.expect(fault="controller_lost")
    if lab.stack.robot.compensates:
        assert set(lab.stack.watch(1)["mode"]) == {LIMP}
        assert lab.stack.switch(on=[TORQUES])
        lab.expect(state="holding", fault="controller_lost")
        assert np.ptp(lab.stack.watch(1)["q"], axis=0).max() < 0.02
        lab.run.send_signal(signal.SIGINT)
        lab.finish()
    else:
        lab.stack.await_mode(POSITION)
        q = lab.arm.since(start)["q"]
        assert lab.record("left with no controller, mrad", 1e3 * np.abs(q - q[0]).max()) < 200
        lab.stack.watch(0.2)
    lab.assert_stands()


@pytest.mark.parametrize("flaw", ["sign", "motors", "gravity"])
def test_a_miswired_arm_does_not_get_far(lab, flaw):
    lab.start()
    lab.miswire(flaw)
    start = lab.arm.now()
    output = lab.group("activate", expected=None)
    assert "refused" in output
    if flaw == "gravity":
        assert "compensates_gravity" in output
    else:
        lab.expect(fault="runaway")
    lab.stack.await_mode(POSITION)
    lab.stack.watch(0.3)
    assert EFFORT in lab.arm.since(start)["mode"]
    far, fast = lab.excursion(start, f"wrong {flaw}")
    assert far < 0.5
    assert fast < 8
    lab.expect(state="idle")
    lab.assert_stands()


def test_a_runaway_with_nothing_to_give_it_to_is_not_fed(lab):
    if not lab.stack.robot.compensates:
        pytest.skip("with no controller, this arm falls before the run starts")
    lab.clear()
    assert lab.stack.switch(off=[HOLDER])
    lab.launch("run", lab.file)
    lab.probe.wait_for(lambda: "nothing to return" in lab.run.output.lower(), "the warning", 10)
    lab.miswire("motors")
    start = lab.arm.now()
    lab.group("activate", expected=None)
    lab.expect(fault="runaway")
    cycles = lab.stack.watch(2)
    _, fast = lab.excursion(start, "wrong motors and nothing to return to")
    assert fast < 8
    assert np.abs(cycles["command"][RATE:]).max() < 1
    speed = np.abs(cycles["qd"]).max(axis=1)
    assert speed[-1] <= speed[: RATE // 2].max()


def test_a_switch_that_blocks_the_manager_is_no_fault(lab):
    lab.start()
    lab.arm.orders["switch_time"] = 3 * TIMEOUT
    lab.follow()
    start = lab.arm.now()
    lab.group("deactivate")
    lab.expect(state="idle", fault="")
    lab.assert_given_back(start, "group deactivate")
