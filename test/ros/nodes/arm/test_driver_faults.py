"""What real drivers do wrong, and what becomes of a dead agent's arm. One arm takes it all."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from test.ros.harness import Probe, Processes, every_release, own_domain, wall_clock
from test.ros.rig import Rig
from test.support import needs_arms

pytestmark = [needs_arms, wall_clock]


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    with own_domain(folder), Processes(folder) as processes, Probe() as probe:
        rig = Rig(processes, probe, folder)
        # The timeout is long enough for a busy test machine.
        rig.plan(preset="ros2_control", compensates_gravity=False, timeout=0.5)
        yield rig


@pytest.fixture(autouse=True)
def _own_domain(rig):
    """These tests share the rig's domain, and each must leave the arm within its limits."""
    assert rig.stayed_within_limits(), "an earlier test lost the arm"
    yield
    assert rig.stayed_within_limits()


def assert_held(rig):
    rig.probe.wait_for(
        lambda: np.abs(rig.watch(0.3)[1]).max(initial=0) < 0.015, "the arm to stop", 5
    )
    q, qd, commands = rig.watch(0.4)
    assert np.abs(qd).max() < 0.03
    assert np.abs(q - [3.1, 0, 0.3]).max() < 0.4
    assert np.abs(commands[:, 1]).min() > 15  # the lift carries its weight


@every_release
def test_nothing_is_commanded_until_activated_and_then_with_no_step(rig):
    rig.await_headline("idle")
    assert not len(rig.watch(0.3)[2])
    assert rig.transition("activate")
    commands = rig.watch(1.0)[2]
    assert commands[0, 1] > 15
    assert np.abs(np.diff(commands[:10], axis=0)).max() < 1


def test_agent_and_guard_outrank_ordinary_processes_where_they_may(rig):
    ask = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))"
    may = not subprocess.run([sys.executable, "-c", ask], capture_output=True).returncode
    may = may and len(os.sched_getaffinity(0)) > 1
    rig.move()
    for process, priority in ((rig.agent, 40), (rig.guard, 39)):
        threads = [int(path.name) for path in Path(f"/proc/{process.pid}/task").iterdir()]
        assert {os.sched_getparam(thread).sched_priority for thread in threads} == {priority * may}
    assert ("No real-time priority" in rig.agent.output) != may


def test_a_guard_status_that_makes_no_sense_is_ignored(rig):
    from std_msgs.msg import Float64MultiArray

    from leaderless_consensus.ros.transport.qos import kept

    rig.move()
    status = rig.probe.node.create_publisher(Float64MultiArray, "/arm/guard/status", kept(1))
    rig.probe.wait_for(status.get_subscription_count, "the agent")
    for junk in ([], [1.0, 2.0], [np.nan], [1.0, np.nan, 0.0, 0.0]):
        status.publish(Float64MultiArray(data=junk))
        rig.watch(0.1)
    rig.probe.node.destroy_publisher(status)
    assert rig.headline == "following"


@pytest.mark.parametrize(
    "mode", ["shuffled wrap", "nan wrap", "empty", "zero", "repeated", "backward", "irregular"]
)
def test_it_runs_on_normally(rig, mode):
    rig.move()
    rig.mode(mode)
    q, qd, _ = rig.watch(2.1 if "wrap" in mode else 0.8)
    assert rig.headline == "following"
    assert np.abs(qd).max() > 0.15
    assert np.abs(q - [3.1, 0, 0.3]).max() < 0.16
    assert "wrap" not in mode or q[:, 0].min() < np.pi < q[:, 0].max()


@pytest.mark.parametrize(
    ("mode", "reason"),
    [
        ("missing", "stale_state: no usable state on /arm/joint_states: missing joint turn"),
        ("silent", "stale_state: no usable state on /arm/joint_states: silence"),
        ("frozen", "stale_state: no usable state on /arm/joint_states: the driver repeats"),
        ("30hz", "slow_states: states come at about"),
    ],
)
def test_it_holds_the_arm_and_says_why(rig, mode, reason):
    rig.move()
    rig.watch(1.0)  # the load is an average over the motion
    rig.mode(mode)
    rig.await_headline(reason)
    assert_held(rig)
    rig.mode("")
    assert not rig.transition("activate")
    assert rig.headline.startswith(reason)


def test_ignored_torques_do_not_wind_up(rig):
    rig.move()
    before = rig.watch(0.1)[2].mean(0)
    rig.mode("ignore")
    rig.await_headline("no_response")
    assert np.abs(rig.watch(1.0)[2][-50:] - before).max() < 6
    rig.mode("")
    assert_held(rig)


@every_release
def test_group_stop(rig):
    from std_msgs.msg import Empty

    rig.move()
    stop = rig.probe.node.create_publisher(Empty, "/consensus/stop", 1)
    rig.probe.wait_for(lambda: stop.publish(Empty()) or "group_stop" in rig.headline, "the stop")
    assert_held(rig)


@every_release
def test_a_transition_that_does_not_exist_does_no_harm(rig):
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState

    rig.move()
    client = rig.probe.client(ChangeState, "/arm/agent/change_state")
    client.call_async(
        ChangeState.Request(transition=Transition(id=Transition.TRANSITION_CONFIGURE))
    )
    rig.watch(0.4)
    assert rig.agent.poll() is None
    assert rig.headline == "following"


@pytest.mark.parametrize("name", ["SIGSTOP", "SIGINT", "SIGTERM", "SIGKILL"])
def test_the_guard_takes_over_and_hands_back(rig, name):
    rig.move()
    taken = rig.guard.output.count("The guard holds the arm")
    rig.agent.send_signal(getattr(signal, name))
    rig.probe.wait_for(lambda: rig.guard.output.count("The guard holds") > taken, "the guard", 10)
    assert_held(rig)
    if name == "SIGSTOP":
        rig.agent.send_signal(signal.SIGCONT)
    else:
        rig.agent.finish(-signal.SIGKILL if name == "SIGKILL" else 0)
        rig.start_agent()
    rig.await_headline(("guard:", "stalled:"))
    rig.make_ready()
    assert rig.headline == "holding"
    assert_held(rig)


@every_release
def test_a_dead_guard_stops_the_motion(rig):
    rig.move()
    rig.guard.kill()
    rig.await_headline("no_guard")
    assert_held(rig)
