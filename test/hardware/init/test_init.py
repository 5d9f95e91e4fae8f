"""`init` on snapshots that are written out here, and on URDF files."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus import check, load_scenario, simulate
from leaderless_consensus.cli import init
from leaderless_consensus.cli.main import main
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.hardware.init.arm_draft import agent_name
from leaderless_consensus.hardware.init.from_drivers import from_snapshot
from leaderless_consensus.hardware.init.graph_snapshot import (
    GraphSnapshot,
    StateTiming,
)
from leaderless_consensus.hardware.init.loaded_controller import LoadedController
from leaderless_consensus.hardware.init.scenario_text import scenario_text
from test.hardware.init.snapshots import JOINTS, NOW, POSE, UR, lab, states, two_gantries, urdf
from test.support import GANTRY, needs_arms

pytestmark = needs_arms


def test_each_arm_gets_the_topics_and_the_pose_of_its_own_namespace(run):
    spaces = {"gantry": "/gantry", "cell_no": "/cell/no", "no": "/no", "gantry_2": ""}
    snapshot = lab(*spaces.values())
    for number, space in enumerate(spaces.values()):
        snapshot.states[f"{space}/joint_states"] = states(pose=[number, 0.1, 0])
    scenario = run(snapshot)
    assert set(scenario.agents) == set(spaces) == set(check(scenario)["roots"])
    for number, (name, space) in enumerate(spaces.items()):
        assert scenario.arm_topics(name) == [f"{space}/joint_states", f"{space}/torques/commands"]
        assert scenario.agents[name]["output"]["offset"] == [number, 0.1, 0]
    assert scenario.agents["gantry_2"]["driver"]["controller_manager"] == "/controller_manager"


def test_the_joints_are_the_effort_controllers_in_its_order(run):
    snapshot = lab()
    snapshot.controllers = [
        LoadedController("/jaw", ["finger1"], "effort"),
        LoadedController("/torques", ["wrist", "turn"], "effort"),
    ]
    arm = run(snapshot).agents["gantry"]
    assert (arm["model"]["joints"], arm["output"]["offset"]) == (["wrist", "turn"], [-0.4, 3.1])


def test_the_state_topic_is_the_fast_one_with_measured_positions(run):
    snapshot = lab(rate=30, text=urdf("franka_hardware/FrankaHardwareInterface"))
    snapshot.states |= {
        "/franka/joint_states": states(990),
        "/b/joint_states": states(1010),
        "/desired_joint_states": states(2000),
        "/gripper/joint_states": states(2000, [], joints=[]),
        "/silent": [],
    }
    driver = run(snapshot).agents["gantry"]["driver"]
    assert (driver["state_topic"], driver["rate"]) == ("/franka/joint_states", 1000)


def test_a_controller_that_is_not_loaded_gets_its_parameters(run, capsys, tmp_path):
    (tmp_path / "lab_controllers.yaml").write_text("mine")
    snapshot = lab("/left")
    snapshot.controllers.pop()
    assert run(snapshot).arm_topics("left")[1] == "/left/forward_effort_controller/commands"
    written = yaml.safe_load((tmp_path / "lab_controllers_2.yaml").read_text())
    assert written["/left/forward_effort_controller"]["ros__parameters"]["joints"] == JOINTS
    assert (tmp_path / "lab_controllers.yaml").read_text() == "mine"
    assert "--inactive -c /left/controller_manager" in capsys.readouterr().out


def test_two_arms_of_one_description_get_a_controller_each(run):
    text, others = two_gantries()
    snapshot = lab(text=text, joints=JOINTS + others, pose=POSE * 2)
    snapshot.controllers.clear()
    scenario = run(snapshot, "--compensates-gravity", "false")
    assert [arm["model"]["joints"] for arm in scenario.agents.values()] == [JOINTS, others]


def test_a_description_that_nothing_drives_is_left_out(run, capsys):
    snapshot = lab("/left", "/mute")
    snapshot.descriptions |= {"/robot_description": urdf(), "/bad/robot_description": "<"}
    snapshot.states |= {"/joint_states": states(), "/mute/joint_states": []}
    assert list(run(snapshot).agents) == ["left"]
    printed = capsys.readouterr().out
    assert all(x in printed for x in ("nothing takes its torques", "broadcaster", "not valid XML"))


def test_no_driver_gives_no_file(run, capsys):
    run(GraphSnapshot(), code=1)
    assert "ROS_DOMAIN_ID" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stamp", "simulator", "own_time", "rate"),
    [
        (lambda t: NOW + t, True, False, 500),
        (lambda t: 0, True, False, 500),
        (lambda t: NOW + t // 0.02 * 0.02, False, False, 500),
        (lambda t: 1e6 - t, False, False, 500),
        (lambda t: 77 + t, False, False, 500),
        (lambda t: 77 + t, True, True, 500),
        (lambda t: 77 + t / 2, False, True, 1000),
    ],
)
def test_the_clock_and_the_rate(run, stamp, simulator, own_time, rate):
    snapshot = lab(stamp=stamp)
    snapshot.simulated_time = simulator
    driver = run(snapshot).agents["gantry"]["driver"]
    assert (driver["clock"], driver["rate"]) == ("stamps" if own_time else "host", rate)


def test_lost_states_do_not_lower_the_rate_but_a_slow_driver_does():
    lossy = [state for k, state in enumerate(states()) if k % 5]
    assert StateTiming(lossy, simulator=False).rate([500]) == 500
    assert StateTiming(states(124), simulator=False).rate([500]) == 125


@pytest.mark.parametrize(
    ("plugin", "extra", "preset", "gravity"),
    [
        (UR, "", "ur", True),
        ("openarm_hardware/OpenArm_v10HW", "", "openarm", False),
        ("openarm_hardware/OpenArmHW", "", "openarm", False),
        ("gz_ros2_control/GazeboSimSystem", "", "gazebo", False),
        (
            "gz_ros2_control/GazeboSimSystem",
            "<gazebo><gravity>0</gravity></gazebo>",
            "gazebo",
            None,
        ),
        ("franka_gazebo_hardware/GazeboGravityCompensationSystem", "", "gazebo", True),
        ("mujoco_ros2_control/MujocoSystemInterface", "", "mujoco", None),
        ("mock_components/GenericSystem", "", "ros2_control", None),
    ],
)
def test_gravity_is_known_only_from_the_plugin(plugin, extra, preset, gravity):
    ((draft,), _) = from_snapshot(lab(text=urdf(plugin, extra)))
    assert (draft.driver["preset"], draft.driver["compensates_gravity"]) == (preset, gravity)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (urdf("my/Arm"), "driver.compensates_gravity"),
        (urdf().replace('effort="150"', 'effort="0"'), "limits.torque.1"),
    ],
    ids=["gravity", "torque"],
)
def test_what_is_not_known_is_a_gap_that_check_points_at(run, tmp_path, capsys, text, key):
    with pytest.raises(ScenarioError, match=f"{key}: init could not know") as error:
        run(lab(text=text))
    number = int(str(error.value).split(":")[1])
    assert "FILL_IN" in (tmp_path / "lab.yaml").read_text().splitlines()[number - 1]
    assert f"lab.yaml:{number}: replace FILL_IN" in capsys.readouterr().out


def test_a_terminal_is_asked_until_it_answers_and_a_flag_is_not(run, terminal):
    terminal("maybe\nTrue\n")
    flags = "--interface=effort-direct", "--compensates-gravity=a=false"
    scenario = run(lab("/a", "/b", text=urdf("my/Arm")), *flags)
    assert [a["driver"]["compensates_gravity"] for a in scenario.agents.values()] == [False, True]


@pytest.mark.parametrize(
    ("flag", "message"),
    [("false", "known to need true"), ("gantri=true", "'gantry'?"), ("1.5", "expected true")],
)
def test_a_wrong_flag_is_refused(run, capsys, flag, message):
    run(lab(), "--compensates-gravity", flag, code=2)
    assert message in capsys.readouterr().err


def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        init, "_take_snapshot", lambda _: (tmp_path / "lab.yaml").write_text("x") and lab()
    )
    assert main(["init"]) == main(["init", "--urdf", str(GANTRY)]) == 2
    assert (tmp_path / "lab.yaml").read_text() == "x"
    assert capsys.readouterr().err.count("never overwrites") == 2


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.floats(-9, 9),
    st.floats(-0.41, -0.37) | st.floats(-0.4, 0.4),
    st.floats(1.9, 2.01) | st.floats(-2, 2),
    st.sampled_from([20, 125, 1000]),
)
def test_any_pose_passes_check(tmp_path_factory, turn, lift, wrist, rate):
    snapshot = lab("/a", "/b", pose=[turn, lift, wrist], rate=rate)
    path = tmp_path_factory.mktemp("pose") / "lab.yaml"
    path.write_text(scenario_text(from_snapshot(snapshot)[0]))
    scenario = load_scenario(path, read_topic=snapshot.descriptions.__getitem__)
    findings = check(scenario)
    assert findings["refusals"] == [a for a in findings["advice"] if "wider" in a] == []
    assert scenario.agents["a"]["limits"]["tracking_error"][0] == (0.15 if rate > 200 else 0.3)
    inside = [turn, np.clip(lift, -0.398, 0.398), np.clip(wrist, -1.99, 1.99)]
    assert scenario.agents["a"]["output"]["offset"] == pytest.approx(inside, abs=2e-4)


@pytest.mark.parametrize(
    ("preferred", "name"), [("UR-5e", "UR_5e"), ("6dof", "arm_6dof"), ("", "arm"), ("a", "a_3")]
)
def test_names_suit_ros(preferred, name):
    assert agent_name(preferred, ["a", "a_2"]) == name


def test_urdf_files_give_arms_that_follow_under_an_unknown_payload(tmp_path):
    (tmp_path / "sub").mkdir()
    shutil.copy(GANTRY, "my, arm.urdf")
    assert main(["init", "--urdf", "my, arm.urdf", str(GANTRY), "--out", "sub/sim.yaml"]) == 0
    changes = ["duration=8", "rate=200", "defaults.plant.payload={mass: 0.5, position: [0.2,0,0]}"]
    summary = simulate(load_scenario("sub/sim.yaml", changes), out="out").summary
    assert {n: a["followed"] for n, a in summary["agents"].items()} == {
        "my_arm": True,
        "gantry": True,
    }


def test_a_bad_urdf_is_named(capsys):
    assert main(["init", "--urdf", str(GANTRY), "absent.urdf"]) == 2
    assert "--urdf absent.urdf" in capsys.readouterr().err
    assert not any(Path().iterdir())
