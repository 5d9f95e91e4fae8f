"""The files and commands that show the simulated arms in RViz."""

import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from xml.etree.ElementTree import SubElement, fromstring, tostring

import numpy as np
import yaml

from leaderless_consensus.description.loader import find_mesh
from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.errors import ConsensusError, ScenarioError
from leaderless_consensus.ros.launcher.plan import Process
from leaderless_consensus.scenario.robots import Robots
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

_PUBLISHER, _RVIZ, _WORLD = "robot_state_publisher", "rviz2", "world"
#: Localhost discovery finds 32 processes for certain. Agents and publishers may use this many.
_MOST_PROCESSES = 25


def rviz_commands(
    scenario: Scenario, folder: Path, viewer: Process, agents: list[str]
) -> tuple[list[list[str]], list[str]]:
    """Write the files, and return the commands, RViz's last, and any warnings.

    Raises:
        ConsensusError: If there is nothing to show, or a program is missing.
    """
    models = {name: scenario.agents[name]["model"] for name in agents}
    arms = [name for name in agents if "urdf" in models[name] and name not in scenario.on_drivers]
    if not arms:
        raise ConsensusError("RViz shows only simulated URDF arms, so the run goes on without it")
    publisher, rviz = _programs()
    warnings = []
    if len(arms) > (most := max(_MOST_PROCESSES - len(agents), 1)):
        warnings.append(f"RViz shows the first {most} of {len(arms)} arms, as each takes a process")
    files, space = folder.resolve() / "nodes/rviz", viewer.root + topics.RVIZ
    files.mkdir(parents=True, exist_ok=True)
    # A real robot's /tf has other times, and perhaps the same frames.
    common = ["--ros-args", "--enclave", viewer.enclave]
    common += ["-r", f"/tf:={space}/moving_frames", "-r", f"/tf_static:={space}/fixed_frames"]
    commands, urdfs, robots = [], {}, Robots(scenario)
    for name in arms[:most]:
        urdfs[name], missing = placed_urdf(name, models[name], robots.moved_by_others(name))
        warnings += [f"RViz will lack meshes of {name}: {problem}" for problem in missing[:1]]
        file = files / f"{name}.yaml"
        _write(file, {"/**": {"ros__parameters": {"robot_description": urdfs[name]}}})
        states = f"joint_states:={scenario.arm_topics(name)[0]}"
        own = ["--params-file", str(file), "-r", f"__ns:={space}/arms/{name}", "-r", states]
        commands.append([publisher, *common, *own])
    places = np.array([_base(models[name], "position") for name in urdfs])
    _write(files / "arms.rviz", _configuration(space, urdfs, places))
    commands.append([rviz, "-d", str(files / "arms.rviz"), *common, "-r", f"__ns:={space}"])
    return commands, warnings


def placed_urdf(name: str, model: Block, hidden: Collection[str] = ()) -> tuple[str, list[str]]:
    """Return the arm as it is simulated, fixed in the world, with `name/` before each link.

    The `hidden` links lose their shapes. Also return why any mesh or texture cannot be found.
    """
    robot, missing = ReducedRobot(model["urdf"], model["joints"]), []
    urdf = fromstring(robot.urdf(geometry=True))
    roots = set(robot.tree.links) - {joint.child for joint in robot.tree.joints.values()}
    for link in urdf.findall("link"):
        if link.get("name") in hidden:
            link[:] = link.findall("inertial")
        link.set("name", f"{name}/{link.get('name')}")
    for joint in urdf.findall("joint"):
        for end in (*joint.findall("parent"), *joint.findall("child")):
            end.set("link", f"{name}/{end.get('link')}")
        if (own := joint.attrib["name"]) in robot.coupling and own not in robot.joints:
            leader, multiplier, offset = robot.coupling[own]
            SubElement(joint, "mimic", joint=leader, multiplier=f"{multiplier}", offset=f"{offset}")
    for element in urdf.findall(".//*[@filename]"):
        try:
            element.set(
                "filename", find_mesh(model, element.attrib["filename"]).absolute().as_uri()
            )
        except ScenarioError as error:
            missing.append(str(error))
    SubElement(urdf, "link", name=_WORLD)
    mount = SubElement(urdf, "joint", name=f"{name}/{_WORLD}", type="fixed")
    SubElement(mount, "parent", link=_WORLD)
    SubElement(mount, "child", link=f"{name}/{roots.pop()}")
    xyz, rpy = (" ".join(map(str, _base(model, key))) for key in ("position", "rpy"))
    SubElement(mount, "origin", xyz=xyz, rpy=rpy)
    return tostring(urdf, encoding="unicode"), missing


def _base(model: Block, key: str) -> list[float]:
    return list(map(float, (model.get("base") or {}).get(key, (0, 0, 0))))


def _programs() -> list[str]:
    """Look where `ros2 run` would. Started directly, a program gets the signal that ends it."""
    prefixes, found = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), {}
    for name in (_PUBLISHER, _RVIZ):
        folders = [f"{prefix}/lib/{name}" for prefix in prefixes if prefix]
        found[name] = shutil.which(name, path=os.pathsep.join(folders)) or ""
    if absent := [name for name, path in found.items() if not path]:
        packages = " ".join(f"ros-$ROS_DISTRO-{name.replace('_', '-')}" for name in absent)
        raise ConsensusError(
            f"{' and '.join(absent)} {'are' if absent[1:] else 'is'} not installed, so the run "
            f"goes on without RViz: sudo apt install {packages}"
        )
    return list(found.values())


def _configuration(space: str, urdfs: Mapping[str, str], places: Array) -> Block:
    displays: list[Block] = [{"Class": "rviz_default_plugins/Grid", "Name": "Grid"}]
    for name, urdf in urdfs.items():
        topic = f"{space}/arms/{name}/robot_description"
        displays.append(
            {
                "Class": "rviz_default_plugins/RobotModel",
                "Name": name,
                "Description Source": "Topic",
                "Description Topic": {"Value": topic, "Durability Policy": "Transient Local"},
                "Collision Enabled": "<visual" not in urdf,
            }
        )
    x, y, z = places.mean(0).tolist()
    view = {
        "Class": "rviz_default_plugins/Orbit",
        "Distance": 2.5 + float(np.linalg.norm(np.ptp(places, axis=0))),
        "Focal Point": {"X": x, "Y": y, "Z": z + 0.4},
        "Pitch": 0.4,
        "Yaw": 5.2,
    }
    return {
        "Panels": [{"Class": "rviz_common/Displays", "Name": "Displays"}],
        "Visualization Manager": {
            "Displays": [{**display, "Enabled": True, "Value": True} for display in displays],
            "Enabled": True,
            "Global Options": {"Fixed Frame": _WORLD},
            "Tools": [{"Class": "rviz_default_plugins/MoveCamera"}],
            "Views": {"Current": view},
        },
        "Window Geometry": {"Width": 1200, "Height": 800},
    }


def _write(path: Path, data: Block) -> None:
    path.write_text(yaml.safe_dump(data, sort_keys=False), encoding="utf-8")
