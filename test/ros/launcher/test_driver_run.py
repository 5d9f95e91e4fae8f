"""A lab's way in: `run` with a driver beside a simulated arm, and the `group` command."""

import json
import os
import signal

import numpy as np
import pytest

from leaderless_consensus import Results
from leaderless_consensus.cli.main import main
from test.ros.driven_arm import ARM, DrivenArm, write_arm
from test.ros.harness import rerun_on_stall
from test.ros.policy import allowed, assert_policy_covers
from test.support import needs_arms

pytestmark = needs_arms
#: A robot that compensates gravity, takes JointState commands and publishes its description.
REAL = {
    **ARM,
    "model": {"type": "urdf", "topic": "robot_description", "armature": 0.1},
    "driver": {"preset": "joint_state", "compensates_gravity": True, "timeout": 0.5},
}
SIMULATED = {
    "proposal": {"frequency": 1, "amplitude": 0.1},
    "model": {"type": "two_link"},
    "control": {"K": 15, "alpha": 4},
    "output": {"matrix": [[0.1, 0], [0, 0.1]]},
    "plant": {"parameters": [0.9, 1.2, 0.2, 0.6, 0.3]},
}


@rerun_on_stall(timeout=0.5)
def test_real_and_simulated_arms_mix(processes, probe, tmp_path):
    from std_msgs.msg import Float64

    arm = DrivenArm(processes, probe, tmp_path, "compensates", "named")
    scenario = {
        "format": 1,
        "edges": [{"from": "arm", "to": "twin"}],
        "agents": {"arm": REAL, "twin": SIMULATED},
    }
    (tmp_path / "lab.yaml").write_text(json.dumps(scenario))
    launcher = processes.cli("run", "lab.yaml", "--out", "out")
    arm.await_headline("idle")
    assert main(["group", "activate", "arm"]) == 0
    twin = probe.collect(Float64, "/twin/tracking_error")
    probe.wait_for(lambda: len(twin) > 75, "the simulated arm to run for a while")
    q, _, commands = arm.watch(1.1)
    assert np.ptp(q[:, 0]) > 0.1
    assert np.abs(commands[:, 1]).max() < 10  # the lift's weight of 25 N is left to the robot
    saved = Results(tmp_path / "out").scenario
    assert_policy_covers(probe, saved, 5)
    assert allowed(saved, "publish", "/arm/joint_command") == {"/arm/agent", "/arm/guard"}
    os.kill(launcher.child("consensus.monitor"), signal.SIGTERM)
    probe.wait_for(lambda: "monitor has ended" in launcher.output, "the monitor's end")
    assert np.abs(arm.watch(0.5)[1]).max() > 0.1
    launcher.send_signal(signal.SIGINT)
    assert "group activate arm" in launcher.finish(1)
    assert np.abs(arm.watch(0.5)[1]).max() < 0.02
    results = Results(tmp_path / "out")
    assert np.nanmedian(results.errors["position_error"][-60:-25]) < 0.03
    assert results.summary["status"] == "interrupted"


@rerun_on_stall(timeout=0.3)
def test_positions_go_out_as_joint_states_and_need_no_guard(processes, probe, tmp_path):
    arm = DrivenArm(processes, probe, tmp_path, "servo", "named")
    keys = {"control": {"interface": "position", "blend": 0.7}, "driver": {"preset": "joint_state"}}
    launcher = processes.cli("run", write_arm(tmp_path / "lab.yaml", **keys), "--out", "out")
    arm.await_headline("idle")
    assert not len(arm.watch(0.3)[2])
    assert main(["group", "activate", "arm"]) == 0
    assert np.ptp(arm.watch(4)[0][:, 0]) > 0.2
    scenario = Results(tmp_path / "out").scenario
    assert_policy_covers(probe, scenario, 2)
    assert allowed(scenario, "publish", "/arm/joint_command") == {"/arm/agent"}
    launcher.send_signal(signal.SIGINT)
    launcher.finish()
    assert np.abs(arm.watch(0.5)[1][-1]).max() < 1e-3
    # Plain streaming would leave 18 mrad.
    assert np.nanmedian(Results(tmp_path / "out").errors["position_error"][-60:-25]) < 2e-3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--force"], "--force is for simulation only"),
        (["run", "--clock", "lockstep"], "runs in real time only"),
        (["simulate"], "has a driver, not a plant"),
        (["run", "--set", "agents.arm.control.K=500"], "K is too high"),
        (
            ["check", "--set", "agents.arm.driver.compensates_gravity=null"],
            "state whether this robot",
        ),
    ],
)
def test_refusals(tmp_path, capsys, arguments, message):
    arm = {**REAL, "model": ARM["model"]}
    (tmp_path / "lab.yaml").write_text(json.dumps({"format": 1, "agents": {"arm": arm}}))
    assert main([*arguments, str(tmp_path / "lab.yaml")]) == 2
    assert message in capsys.readouterr().err


@rerun_on_stall(timeout=0.3)
def test_what_the_operator_does_is_in_the_events(processes, probe, tmp_path):
    arm = DrivenArm(processes, probe, tmp_path, "servo", "named")
    keys = {"control": {"interface": "position"}, "driver": {"preset": "joint_state"}}
    launcher = processes.cli("run", write_arm(tmp_path / "lab.yaml", **keys), "--out", "out")
    arm.await_headline("idle")
    for arguments in (["activate", "arm"], ["deactivate", "arm"], ["stop"]):
        assert main(["group", *arguments]) == 0
    launcher.send_signal(signal.SIGINT)
    launcher.finish(1)
    events = [event for event in Results(tmp_path / "out").events if "request" in event.detail]
    assert [event.kind for event in events] == ["activated", "deactivated", "fault"]
    assert events[-1].detail.startswith("group_stop")
