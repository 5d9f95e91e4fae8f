import json
import os
import signal
import sys

import numpy as np

from benchmarks.cases import BAD_NETWORK
from leaderless_consensus import Results, load_scenario
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import make_plan
from test.own_classes import flags
from test.ros.harness import alive, every_release, rows_written, wait_for
from test.ros.policy import allowed, assert_policy_covers
from test.support import PAIR

EDGES = {(1, 2), (1, 4), (2, 3), (4, 5), (5, 1), (5, 3)}
AGENTS = [f"arm{i}" for i in range(1, 6)]


def table(folder):
    return np.loadtxt(folder / "trace.csv", delimiter=",", skiprows=1)


def test_equals_simulate_on_loaded_cpus_when_started_backwards(processes, run, tmp_path):
    scenario = load_scenario("five_arms", ["duration=2"])
    folder = create_folder(scenario, tmp_path / "ros")
    *agents, plant, monitor = make_plan(scenario, folder, RunOptions(speed=0))
    recording = processes.node(monitor, folder)
    processes.node(plant, folder)
    wait_for((folder / "trace.csv").exists, "the monitor")
    for process in reversed(agents):
        processes.node(process, folder)
    wait_for(lambda: rows_written(folder) > 0, "the first row")
    hogs = [processes.start(sys.executable, "-c", "while True: pass") for _ in range(2)]
    wait_for(lambda: rows_written(folder) == 101, "the last row")
    for hog in hogs:
        hog.kill()
    recording.finish()
    expected = run("five_arms", "duration=2")
    assert np.abs(table(folder) - table(expected.folder)).max() < 1e-9
    assert abs(Results(folder).summary["peak_torque"] - expected.summary["peak_torque"]) < 1e-9


def test_network_and_events_equal_simulate_with_agents_packed(processes, run, tmp_path):
    overrides = [
        BAD_NETWORK,
        "events=[{at: 1.5, stop: left}, {at: 3, start: left}, "
        "{at: 3.5, cut: {from: left, to: right}}, "
        "{at: 4, push: {agent: right, torque: [2, 1], duration: 0.3}}]",
        "agents.right.plant={armature: 0.5, elasticity: {stiffness: 2e4, damping: 20}, "
        "friction: {static: 0.5}, encoder: {resolution: 1e-6}, delay_steps: 1}",
        "defaults.control.adaptation=composite",
        "defaults.plant.noise.velocity=1e-3",
        "duration=5",
    ]
    settings = [word for override in overrides for word in ("--set", override)]
    processes.cli("run", PAIR, *settings, "--speed", "0", "--pack", "2", "--out", "out").finish()
    expected = run(PAIR, *overrides)
    assert np.abs(table(tmp_path / "out") - table(expected.folder)).max() < 1e-9
    assert Results(tmp_path / "out").events == expected.events
    assert len(expected.events) == 6


def test_the_three_ways_of_driving_equal_simulate(processes, run, tmp_path):
    overrides = [
        "agents.left.control.interface=position",
        "agents.right.plant.trajectory_rate=100",
        "agents.third={S0: [[0, 1], [-1, 0]], eta0: [0, 0.1]}",
        "agents.fourth={S0: [[0, 1], [-1, 0]], eta0: [0, 0.1], control: {interface: position}, "
        "plant: {trajectory_rate: 50}}",
        "edges=[{from: left, to: right}, {from: right, to: third}, {from: third, to: fourth}, "
        "{from: fourth, to: left}]",
        "events=[{at: 1, stop: left}, {at: 1.5, start: left}, {at: 2, speed_scaling: 0.5}]",
        "rate=200",
        "duration=3",
    ]
    processes.cli("run", PAIR, *flags(*overrides), "--speed", "0", "--out", "out").finish()
    expected = run(PAIR, *overrides)
    assert expected.summary["status"] == "done"
    np.testing.assert_allclose(table(tmp_path / "out"), table(expected.folder), 0, 1e-9)
    assert Results(tmp_path / "out").events == expected.events


def test_stopping_together_on_a_path_and_a_bad_network_equals_simulate(processes, run, tmp_path):
    overrides = [
        BAD_NETWORK,
        "stop_together=true",
        "defaults.output.path.points=[[0, 0], [0.3, 0], [0.3, 0.3]]",
        "defaults.control={interface: position, blend: 0.5}",
        "events=[{at: 4, stop: left}, {at: 4.6, start: left}, {at: 4.6, speed_scaling: 0.7}]",
        "duration=7",
    ]
    processes.cli("run", PAIR, *flags(*overrides), "--speed", "0", "--out", "out").finish()
    expected = run(PAIR, *overrides)
    speeds = expected.series("right", "speed_scaling")
    assert np.interp([0, 3.9, 4.7, 7], expected.t, speeds).tolist() == [0, 1, 0, 0.7]
    np.testing.assert_allclose(table(tmp_path / "out"), table(expected.folder), 0, 1e-9)
    assert Results(tmp_path / "out").events == expected.events


@every_release
def test_live_graph_parameters_topics_and_ctrl_c(processes, probe, tmp_path):
    from rcl_interfaces.srv import GetParameters, ListParameters
    from std_msgs.msg import Float64

    out = tmp_path / "out"
    launcher = processes.cli("run", "five_arms", "--duration", "inf", "--out", out)
    errors = [
        probe.collect(Float64, t) for t in ("/consensus/position_error", "/arm3/tracking_error")
    ]
    probe.wait_for(lambda: all(errors) and rows_written(out) > 10, "errors on the topics")

    configs = {}
    for name in AGENTS:
        names = probe.call(ListParameters, f"/{name}/agent/list_parameters").result.names
        assert set(names) <= {"config", "use_sim_time", "start_type_description_service"}
        (value,) = probe.call(
            GetParameters, f"/{name}/agent/get_parameters", names=["config"]
        ).values
        configs[name] = value.string_value
    for name, block in load_scenario("five_arms").agents.items():
        assert not any(word in configs[name] for word in ("plant", "amplitude", "omega", "edges"))
        assert str(block["plant"]["parameters"]) not in configs[name]
        known = {other for other in AGENTS if other in configs[name]}
        assert known == {name, *json.loads(configs[name])["neighbours"]}

    heard = set()
    for i, name in enumerate(AGENTS, start=1):
        for topic, _ in probe.node.get_subscriber_names_and_types_by_node("agent", f"/{name}"):
            _, owner, *rest = topic.split("/")
            if owner in AGENTS and owner != name:
                assert rest == ["observer"]
                heard.add((int(owner[-1]), i))
    assert heard == EDGES
    scenario = load_scenario("five_arms")
    assert_policy_covers(probe, scenario, 7)
    assert allowed(scenario, "subscribe", "/arm1/observer") == {
        "/arm2/agent",
        "/arm4/agent",
        "/operator",
    }
    assert allowed(scenario, "publish", "/consensus/speed_command") == {"/operator"}
    assert allowed(scenario, "publish", "/consensus/speed_status") == {
        f"/{n}/agent" for n in AGENTS
    }
    topics = [topic for topic, _ in probe.node.get_topic_names_and_types()]
    assert not [(a, b) for a in topics for b in topics if a != b and b.startswith(a)]

    nodes = launcher.children()
    os.killpg(launcher.pid, signal.SIGINT)
    launcher.finish()
    assert len(nodes) == 7
    assert not any(map(alive, nodes))
    assert Results(out).summary["status"] == "interrupted"
    assert len(Results(out).t) > 10
