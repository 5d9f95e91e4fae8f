"""Two arms that differ in every way go from `init` to following each other, and survive us."""

import os
import signal

import numpy as np
import yaml

from test.ros.harness import Probe, Processes, own_domain, rerun_on_stall
from test.ros.ros2_control.missed_cycles import assert_below
from test.ros.ros2_control.stack import EFFORT_JTC, JTC, Stack, require_efforts
from test.ros.ros2_control.trajectory_lab import (
    AMPLITUDE,
    FREQUENCY,
    SLOW_UR5,
    TIMEOUT,
    WAYS,
    swing,
)


@rerun_on_stall(timeout=TIMEOUT)
def test_a_late_position_arm_and_a_loaded_torque_arm_follow_each_other(plugin, tmp_path, figures):
    require_efforts()
    with own_domain(tmp_path), Processes(tmp_path) as processes, Probe() as probe:
        cli, processes.shared_memory = processes.cli, False

        def finish(child):
            probe.wait_for(lambda: child.poll() is not None, child.args, 60)
            return child.finish()

        stacks = []
        for way, robot in (WAYS | {"position": SLOW_UR5}).items():
            (tmp_path / way).mkdir()
            stacks.append(Stack(robot, plugin, processes, probe, tmp_path / way, JTC))
        stacks[1].load(EFFORT_JTC)
        file = tmp_path / "lab.yaml"
        finish(cli("init", "--out", file, "--interface=panda=effort", "--compensates-gravity=no"))
        agents = yaml.safe_load(file.read_text())["agents"]
        names = sorted(agents, key=lambda name: name == "panda")
        ways = [agents[name].get("control", {}).get("interface", "effort") for name in names]
        assert ways == list(WAYS)

        settings = []  # init's first motion is small, and would be easy
        for name, stack in zip(names, stacks, strict=True):
            settings += [
                f"--set=agents.{name}.output.matrix={swing(len(stack.arm.joints)).tolist()}",
                f"--set=agents.{name}.proposal={{frequency: {FREQUENCY}, amplitude: 1}}",
            ]
        finish(cli("check", file, *settings))
        run = cli("run", file, *settings)
        probe.wait_for(lambda: run.output.count("not activated") > 2, "the agents")
        finish(cli("group", "activate", *names))
        stacks[0].watch(10)

        starts = [stack.arm.now() for stack in stacks]
        stacks[0].watch(5)
        ur5, panda = (stack.arm.since(start) for stack, start in zip(stacks, starts, strict=True))
        ur5, offsets = ur5[10:-10], [agents[name]["output"]["offset"] for name in names]
        theirs = np.column_stack([np.interp(ur5["t"], panda["t"], q) for q in panda["q"].T])
        apart = (ur5["q"] - offsets[0]) - (theirs - offsets[1])[:, :6]
        assert np.ptp(ur5["q"], axis=0).min() > 0.39
        errors, arms = 1e3 * np.abs(apart).max(1), [stack.arm for stack in stacks]
        assert_below(1, errors, ur5["t"], arms, 1e3 * AMPLITUDE * FREQUENCY)
        figures["apart, mrad"] = errors.max()

        for pid in [run.pid, *run.children()]:
            os.kill(pid, signal.SIGKILL)
        stacks[0].watch(1)
        figures["pushed after kill -9, mrad"] = 1e3 * max(stack.push() for stack in stacks)
        assert figures["pushed after kill -9, mrad"] < 10
