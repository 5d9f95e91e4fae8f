"""The shipped tray, with the UR5 on the real controller manager and the Panda simulated."""

import os
import shlex
import signal

import numpy as np

from benchmarks.path_geometry import distance_from_polygon, tool_places
from leaderless_consensus import load_scenario
from test.ros.harness import Probe, Processes, own_domain, rerun_on_stall
from test.ros.ros2_control.stack import JTC, Stack
from test.ros.ros2_control.trajectory_lab import SLOW_UR5

WIDTH, RATE = 0.4, SLOW_UR5.rate
DRIVER = {"state_topic": "/joint_states", "command_topic": f"/{JTC}/joint_trajectory", "rate": RATE}
SETTINGS = "rate=250", "agents.ur5.plant=null", f"agents.ur5.driver={DRIVER}"


class Tray:
    """Measures both tools from the arms' true joint positions."""

    def __init__(self, stack, panda_states):
        self._stack, self._blocks = stack, load_scenario("tray", SETTINGS).agents
        self._panda = panda_states

    def since(self, cycle):
        """Return the places of the Panda's tool and of the UR5's, from a cycle of the UR5 on."""
        self._stack.watch(0.1)
        ur5 = self._stack.arm.since(cycle)[: -RATE // 10 : 2]
        states = self._panda()[-(2 * len(ur5) + 500) :]
        stamps = [each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in states]
        assert stamps[0] < ur5["t"][0]
        joints = np.transpose([each.position for each in states])
        panda = np.column_stack([np.interp(ur5["t"], stamps, q) for q in joints])
        return tool_places(self._blocks["panda"], panda), tool_places(self._blocks["ur5"], ur5["q"])

    def width_change(self, cycle):
        panda, ur5 = self.since(cycle)
        return 1e3 * np.abs(np.linalg.norm(ur5 - panda, axis=1) - WIDTH).max()

    def velocity(self, seconds=0.3):
        """Return that of the Panda's tool."""
        start = self._stack.arm.now()
        self._stack.watch(seconds)
        panda, _ = self.since(start)
        return (panda[-1] - panda[0]) / seconds

    def await_short_side(self):
        """Wait for full speed along the tray, where any lag changes the grip's width."""
        self._stack.probe.wait_for(lambda: abs(self.velocity(0.1)[0]) < 0.01, "a long side")
        self._stack.probe.wait_for(lambda: abs(self.velocity(0.1)[0]) > 0.06, "a short side")


@rerun_on_stall(timeout=0.2)
def test_the_tray_pauses_creeps_loses_an_agent_and_resumes(plugin, tmp_path, figures):
    from sensor_msgs.msg import JointState

    with (
        own_domain(tmp_path),
        Processes(tmp_path) as processes,
        Probe() as probe,
        probe.collect_in_batches(JointState, "/panda/joint_states") as panda_states,
    ):
        processes.shared_memory = False

        def group(*words, code=0):
            child = processes.cli("group", *words)
            probe.wait_for(lambda: child.poll() is not None, words, 60)
            return child.finish(code)

        stack = Stack(SLOW_UR5, plugin, processes, probe, tmp_path, JTC)
        tray = Tray(stack, panda_states)
        run = processes.cli("run", "tray", *(f"--set={setting}" for setting in SETTINGS))
        probe.wait_for(lambda: "waiting for panda to reach its place" in run.output, "the agents")
        stack.watch(3)
        assert np.abs(tray.velocity()).max() < 1e-3
        group("activate", "ur5")
        probe.wait_for(lambda: np.abs(tray.velocity()).max() > 0.05, "the group to set off")
        stack.watch(6)

        start = stack.arm.now()
        stack.watch(14)
        panda, ur5 = tray.since(start)
        points = np.array(load_scenario("tray").agents["ur5"]["output"]["path"]["points"])
        on_sides = np.linalg.norm(ur5[:, None] - points, axis=-1).min(1) > 0.01
        figures["tray: off a side, mm"] = 1e3 * distance_from_polygon(ur5[on_sides], points).max()
        apart = np.linalg.norm(ur5 - panda - (WIDTH, 0, 0), axis=1).max()
        figures["tray: out of step, mm"] = 1e3 * apart
        assert figures["tray: off a side, mm"] < 0.3
        assert figures["tray: out of step, mm"] < 0.5

        start = stack.arm.now()
        assert "paused" in group("pause")
        assert np.abs(tray.velocity(1)).max() < 1e-3
        group("speed", "0.1")
        stack.watch(1)
        assert 0.002 < np.linalg.norm(tray.velocity(2)) < 0.01
        group("speed", "1")
        stack.watch(2)
        figures["tray: width through the pause, mm"] = tray.width_change(start)
        assert figures["tray: width through the pause, mm"] < 1

        tray.await_short_side()
        start = stack.arm.now()
        os.kill(run.child("ur5.agent"), signal.SIGKILL)
        stack.watch(1)
        assert np.abs(tray.velocity(1)).max() < 1e-3
        assert "stays paused" in group("resume", code=1)
        again = processes.start(*shlex.split(run.output.partition("Ctrl-C:\n")[2].split("\n")[0]))
        probe.wait_for(lambda: "adopted the motion of panda" in again.output, "the new agent")
        stack.watch(1)
        group("activate", "ur5")
        assert np.abs(tray.velocity(1)).max() < 1e-3
        group("resume")
        probe.wait_for(lambda: np.abs(tray.velocity()).max() > 0.05, "the group to set off again")
        stack.watch(6)
        figures["tray: width from the kill on, mm"] = tray.width_change(start)
        assert figures["tray: width from the kill on, mm"] < 30
        start = stack.arm.now()
        stack.watch(4)
        assert tray.width_change(start) < 1
