"""The real recorder and rqt, where they are installed, and the policy that they need."""

import signal
from importlib.util import find_spec
from pathlib import Path

import pytest

from leaderless_consensus import Results, load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import make_plan
from leaderless_consensus.ros.launcher.viewers import viewers
from test.ros.harness import rows_written, wait_for
from test.ros.policy import allowed, assert_policy_covers_tools
from test.support import PAIR


@pytest.mark.parametrize(
    ("release", "flag"),
    [("0.15.16", []), ("0.26.3", []), ("0.26.11", ["--topics"]), ("0.33.3", ["--topics"])],
)
def test_each_release_gets_its_own_flags(release, flag):
    from leaderless_consensus.ros.nodes.group.bag import topic_arguments

    assert topic_arguments(["/a", "/b"], release) == [*flag, "/a", "/b"]


def test_the_tools_may_not_command_an_arm():
    scenario = load_scenario(PAIR)
    assert allowed(scenario, "publish", "/events/write_split") == {"/operator"}
    for topic in scenario.arm_topics("left"):
        assert "/operator" not in allowed(scenario, "publish", topic)


@pytest.mark.skipif(
    not (find_spec("ros2bag") and find_spec("rqt_plot")),
    reason="needs ros2 bag and rqt_plot, which come with a ROS 2 installation",
)
def test_the_policy_covers_the_recorder_and_rqt(processes, probe, tmp_path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    out, options = tmp_path / "out", RunOptions(viewers=["bag", "rqt"])
    run = processes.cli("run", PAIR, "--duration", "inf", "--out", out)
    wait_for(lambda: rows_written(out) > 5, "the run to start")
    scenario = Results(out).scenario
    planned, _ = viewers(scenario, out, make_plan(scenario, out, options)[-1], options)
    bag, _ = (processes.node(viewer, out) for viewer in planned)
    processes.start("ros2", "run", "rqt_plot", "rqt_plot")
    seen = assert_policy_covers_tools(probe, scenario, ("rosbag2", "bag", "rqt", "rqt_gui_py_node"))
    assert {("publish", "/events/write_split"), ("subscribe", "/left/sample")} <= seen
    (recorder,) = bag.children()
    assert b"ENCLAVE_OVERRIDE=/operator\0" in Path(f"/proc/{recorder}/environ").read_bytes()
    for process in (bag, run):
        process.send_signal(signal.SIGINT)
        assert "deprecated" not in process.finish()
    assert main(["report", str(out / "bag")]) == 0
