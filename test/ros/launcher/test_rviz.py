"""What is handed to RViz and robot_state_publisher. Neither program runs here."""

import sys
from pathlib import Path
from urllib.parse import unquote, urlparse
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
import yaml

from leaderless_consensus import load_scenario
from leaderless_consensus.ros.launcher import rviz
from leaderless_consensus.ros.launcher.exits import ends_the_run
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import Process, environment, make_plan
from leaderless_consensus.ros.launcher.viewers import viewers
from leaderless_consensus.scenario.build import build_model
from test.control.reference.test_tool_map import tool_poses
from test.ros.harness import alive, wait_for
from test.ros.policy import allowed
from test.support import PAIR, ROOT, needs_arms

OPTIONS = RunOptions(viewers=["rviz"])


def planned(scenario, folder):
    return viewers(scenario, folder, make_plan(scenario, folder, OPTIONS)[-1], OPTIONS)


@needs_arms
def test_the_commands_and_the_configuration_fit_together(tmp_path, monkeypatch):
    monkeypatch.setattr(rviz, "_programs", lambda: ["robot_state_publisher", "rviz2"])
    scenario = load_scenario("tool_circle", namespace="/lab")
    (viewer,), warnings = planned(scenario, tmp_path)
    assert not warnings
    assert not ends_the_run(tmp_path, viewer, 1)
    assert environment(viewer, {})["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    *publishers, window = viewer.config["commands"]
    manager = yaml.safe_load(Path(window[2]).read_text())["Visualization Manager"]
    shown = dict(word.split(":=") for word in window if ":=" in word)
    links = []
    for name, command, display in zip(
        scenario.agents, publishers, manager["Displays"][1:], strict=True
    ):
        moved = dict(word.split(":=") for word in command if ":=" in word)
        assert moved["joint_states"] == f"/lab/{name}/joint_states"
        assert (moved["/tf"], moved["/tf_static"]) == (shown["/tf"], shown["/tf_static"])
        topic = display["Description Topic"]["Value"]
        assert topic == f"{moved['__ns']}/robot_description"
        for published in (topic, moved["/tf"], moved["/tf_static"]):
            assert viewer.enclave in allowed(scenario, "publish", published)
        file = Path(command[command.index("--params-file") + 1])
        parameters = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
        urdf = fromstring(parameters["robot_description"])
        links.append({link.get("name") for link in urdf.findall("link")})
        meshes = [urlparse(mesh.get("filename")) for mesh in urdf.iter("mesh")]
        assert meshes
        assert all(uri.scheme == "file" and Path(unquote(uri.path)).is_file() for uri in meshes)
    assert links[0] & links[1] == {manager["Global Options"]["Fixed Frame"]}


@needs_arms
def test_an_arm_of_a_shared_robot_is_drawn_by_its_own_agent_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(rviz, "_programs", lambda: ["robot_state_publisher", "rviz2"])
    planned(load_scenario(ROOT / "test/data/cases/dual-arm-one-urdf/case.yaml"), tmp_path)
    for name, other in ("ab", "ba"):
        file = yaml.safe_load((tmp_path / f"nodes/rviz/{name}.yaml").read_text())
        urdf = fromstring(file["/**"]["ros__parameters"]["robot_description"])
        drawn = " ".join(link.get("name") for link in urdf.findall("link[collision]"))
        assert f"/{name}_" in drawn
        assert f"/{other}_" not in drawn


@needs_arms
@pytest.mark.parametrize("name", ["panda", "ur5", "mimic"])
def test_urdfdom_reads_the_arm_and_its_links_are_where_the_plant_has_them(name):
    import pinocchio

    blocks = load_scenario("tool_circle").agents
    block = {**blocks.get(name, blocks["ur5"])["model"]}
    if name == "mimic":
        text = (ROOT / "test/data/cases/mimic-in-chain/robot.urdf").read_text()
        block = {"type": "urdf", "urdf": text, "base": {"position": [1, 2, 3], "rpy": [0.3, 1, 2]}}
    model = build_model(block)
    text, _ = rviz.placed_urdf(name, {**block, "joints": model.joints})
    q = np.linspace(0.2, 0.9, len(model.joints))
    angles = dict(zip(model.joints, q, strict=True))
    for joint in fromstring(text).findall("joint[mimic]"):
        rule = joint.find("mimic").attrib
        leader = angles[rule["joint"]]
        angles[joint.get("name")] = leader * float(rule["multiplier"]) + float(rule["offset"])
    read = pinocchio.buildModelFromXML(text)
    assert set(read.names[1:]) == set(angles)  # each joint that can move gets a transform
    data = read.createData()
    configuration = np.array([angles[joint] for joint in read.names[1:]])
    pinocchio.framesForwardKinematics(
        read, data, pinocchio.integrate(read, pinocchio.neutral(read), configuration)
    )
    pose = data.oMf[read.getFrameId(f"{name}/{model.payload_link}")]
    places, turns = tool_poses(model, model.payload_link, [q])
    assert pose.translation == pytest.approx(places[0])
    assert pose.rotation == pytest.approx(turns[0].as_matrix(), abs=1e-9)


@needs_arms
def test_a_missing_mesh_is_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(rviz, "_programs", lambda: ["robot_state_publisher", "rviz2"])
    scenario = load_scenario("tool_circle")
    model = scenario.agents["ur5"]["model"]
    model["urdf"] = model["urdf"].replace("forearm.dae", "lost.dae")
    (_,), (warning,) = planned(scenario, tmp_path)
    assert "ur5" in warning
    assert "lost.dae" in warning


@needs_arms
def test_the_run_goes_on_without_the_programs_or_arms_to_show(tmp_path, monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    started, (warning,) = planned(load_scenario("tool_circle"), tmp_path)
    assert not started
    assert "install ros-$ROS_DISTRO-robot-state-publisher ros-$ROS_DISTRO-rviz2" in warning
    started, (warning,) = planned(load_scenario(PAIR), tmp_path)
    assert not started
    assert "only simulated URDF arms" in warning


def test_the_node_ends_every_program_when_the_last_one_ends(processes, tmp_path):
    note = "import os, signal, time; signal.signal(2, signal.SIG_DFL)\n"
    note += "open('pid', 'w').write(str(os.getpid())); time.sleep(100)"
    wait = (
        "import os, time\nwhile not (os.path.exists('pid') and open('pid').read()): time.sleep(0.1)"
    )
    commands = [[sys.executable, "-c", code] for code in (note, wait)]
    processes.node(Process("rviz", "rviz", "consensus", {"commands": commands}), tmp_path).finish()
    wait_for(lambda: not alive(int((tmp_path / "pid").read_text())), "the first to end", 5)
