"""`init` against the real controller manager, its trajectory controller and its spawner."""

import dataclasses
import shlex

import pytest
import yaml

from leaderless_consensus import check, load_scenario
from test.ros.harness import Probe, Processes, own_domain
from test.ros.ros2_control.hardware import PANDA, RATE, UR5
from test.ros.ros2_control.stack import (
    EFFORT_JTC,
    HOLDER,
    JTC,
    TORQUES,
    Stack,
    jtc_takes_efforts,
    require_efforts,
)
from test.support import ROOT


class StockStack(Stack):
    """A launch that has the arm in its trajectory controller, and names no torque controller."""

    def __init__(self, *arguments):
        super().__init__(*arguments, holder=JTC)

    def _parameters(self):
        nodes = super()._parameters()
        for name in (TORQUES, EFFORT_JTC):
            del nodes[f"/**/{name}"], nodes["/**/controller_manager"]["ros__parameters"][name]
        return nodes


@pytest.fixture
def start(plugin, tmp_path_factory):
    """Each test starts its own stack, because a manager remembers what the spawner told it."""
    folder = tmp_path_factory.mktemp("stack")
    with own_domain(folder), Processes(folder) as processes, Probe() as probe:
        yield lambda robot, kind=StockStack: kind(robot, plugin, processes, probe, folder)


def _init(stack, processes, folder, topic, *flags):
    """Run `init`, and check that it describes the arm, sends to `topic` and changes nothing."""
    before, space = stack.states(), stack.robot.namespace
    (folder / "lab.yaml").unlink(missing_ok=True)
    output = processes.cli("init", *flags).finish()
    descriptions = {f"{space}/robot_description": stack.arm.description}
    scenario = load_scenario(folder / "lab.yaml", read_topic=descriptions.__getitem__)
    ((name, arm),) = scenario.agents.items()
    assert check(scenario)["refusals"] == []
    assert scenario.arm_topics(name) == [f"{space}/joint_states", f"{space}/{topic}"]
    assert arm["driver"]["rate"] == RATE, output
    home = dict(zip(stack.arm.joints, stack.robot.home, strict=True))
    assert arm["output"]["offset"] == pytest.approx(
        [home[j] for j in arm["model"]["joints"]], abs=2e-3
    )
    assert stack.states() == before
    return arm, output


def test_it_takes_the_joints_of_a_controller_that_is_only_loaded(start, processes, tmp_path):
    stack = start(PANDA, Stack)
    stack.load(TORQUES, configure=False, joints=(joints := stack.arm.joints[::-1]))
    arm, _ = _init(stack, processes, tmp_path, f"{TORQUES}/commands", "--compensates-gravity=no")
    assert arm["model"]["joints"] == joints


def test_a_position_arm_gets_its_running_controller_and_no_torque(start, processes, tmp_path):
    stack = start(dataclasses.replace(UR5, interfaces=("position",)))
    refusal = processes.cli("init", "--interface", "effort").finish(2)
    assert "no effort command interface" in refusal
    arm, output = _init(stack, processes, tmp_path, f"{JTC}/joint_trajectory")
    assert (arm["control"]["interface"], "spawner" in output) == ("position", False)
    assert stack.switch(on=[HOLDER], off=[JTC])
    _init(stack, processes, tmp_path, f"{HOLDER}/commands")


def test_the_manager_tells_its_hardwares_interfaces(start):
    from leaderless_consensus.ros.transport.snapshot import take_snapshot

    stack = start(PANDA)
    found = take_snapshot().command_interfaces["/panda/controller_manager"]
    assert set(found) == {f"{j}/{kind}" for j in stack.arm.joints for kind in PANDA.interfaces}


def test_a_controller_on_effort_takes_positions_once_it_has_gains(start, processes, tmp_path):
    stack, topic = start(UR5, Stack), f"{EFFORT_JTC}/joint_trajectory"
    stack.load(EFFORT_JTC)
    assert stack.switch(on=[EFFORT_JTC], off=[HOLDER])
    _init(stack, processes, tmp_path, f"{HOLDER}/commands", "--interface=position")
    stack.set_parameters(EFFORT_JTC, {f"gains.{joint}.p": 20.0 for joint in stack.arm.joints})
    _init(stack, processes, tmp_path, topic, "--interface=position")
    flags = "--interface=effort", "--compensates-gravity=yes"
    if jtc_takes_efforts():
        _init(stack, processes, tmp_path, topic, *flags)
    else:
        assert "Humble" in processes.cli("init", "--out=other.yaml", *flags).finish(2)


@pytest.mark.parametrize(
    ("robot", "way", "topic"),
    [
        (PANDA, "effort-direct", f"{TORQUES}/commands"),
        (PANDA, "effort", f"{EFFORT_JTC}/joint_trajectory"),
        (
            dataclasses.replace(PANDA, compensates=True),
            "position",
            "position_trajectory_controller/joint_trajectory",
        ),
        (UR5, "effort", f"{EFFORT_JTC}/joint_trajectory"),
    ],
    ids=["direct", "effort", "position", "no namespace"],
)
def test_the_command_that_it_prints_loads_a_missing_controller(
    start, processes, tmp_path, robot, way, topic
):
    if way == "effort":
        require_efforts()
    stack, name = start(robot), topic.partition("/")[0]
    if way == "position":
        assert stack.switch(off=[JTC])
        stack.unload(JTC)
        stack.unload(HOLDER)
    flags = f"--interface={way}", f"--compensates-gravity={robot.compensates}"
    before, output = stack.states(), _init(stack, processes, tmp_path, topic, *flags)[1]
    processes.start(*shlex.split(next(x for x in output.splitlines() if "spawner" in x))).finish()
    assert stack.states() == {**before, name: "inactive"}
    assert stack.parameters(name, ["joints"]) == {"joints": stack.arm.joints}
    assert stack.switch(on=[name], off=stack.active())


@pytest.mark.parametrize("file", ["effort_trajectory.yaml", "ros2_control.yaml"])
def test_a_shipped_file_loads_as_its_comment_says(start, processes, tmp_path, file):
    stack, text = start(PANDA), (ROOT / "config/controllers" / file).read_text()
    (tmp_path / file).write_text(text.replace("- joint", "- panda_joint"))
    command = next(line for line in text.splitlines() if "ros2 run" in line).strip("# ")
    command += text.partition("add:")[2].partition("\n")[0].replace("NAMESPACE", "panda")
    processes.start(*command.replace("THIS_FILE", str(tmp_path / file)).split()).finish()
    (name,) = (node.removeprefix("/**/") for node in yaml.safe_load(text))
    assert stack.states()[name] == "inactive"
    assert stack.parameters(name, ["joints"]) == {"joints": stack.arm.joints[:2]}
