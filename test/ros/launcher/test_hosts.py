"""Three hosts, as network namespaces on a bridge, with packet loss and a cut that heals."""

import json
import os
import shutil
import signal
import subprocess
import time
from functools import partial

import numpy as np
import pytest
import yaml

from leaderless_consensus import Results
from test.ros.harness import CLI, rerun_on_stall, rows_written, wait_for
from test.ros.matching import Matching
from test.support import PAIR

NAMES = ("a", "b", "c")


def namespace(name):
    return f"consensus-{os.getpid()}-{name}"


def inside(name, command):
    subprocess.run(["ip", "netns", "exec", namespace(name), *command.split()], check=True)


def drop(name, percent):
    rule = f"iifname eth0 meta l4proto udp numgen random mod 100 le {percent - 1} drop"
    inside(name, f"nft add rule inet faults arriving {rule}")


@pytest.fixture
def hosts():
    """The bridge has its own namespace too, so nothing can reach this machine's network."""
    made = []
    try:
        for name in ("bridge", *NAMES):
            tools = shutil.which("ip") and shutil.which("nft")
            if not tools or subprocess.run(["ip", "netns", "add", namespace(name)]).returncode:
                reason = "needs iproute2, nftables and the privilege to make network namespaces"
                (pytest.fail if os.environ.get("REQUIRE_NAMESPACES") else pytest.skip)(reason)
            made.append(name)
        inside("bridge", "ip link add br0 up type bridge mcast_snooping 0")
        for number, name in enumerate(NAMES, start=1):
            peer = f"peer name eth0 netns {namespace(name)}"
            inside("bridge", f"ip link add port-{name} up master br0 type veth {peer}")
            inside(name, f"ip address add 192.0.2.{number}/24 dev eth0")
            inside(name, "ip link set eth0 up")
            inside(name, "ip link set lo up")
            inside(name, "ip route add 224.0.0.0/4 dev eth0")
            inside(name, "nft add table inet faults")
            inside(
                name, "nft add chain inet faults arriving { type filter hook input priority 0 ; }"
            )
        yield
    finally:
        for name in made:
            subprocess.run(["ip", "netns", "delete", namespace(name)], check=True)


def write_ring(folder, **keys):
    scenario = yaml.safe_load(PAIR.read_text()) | keys
    scenario["edges"] = [{"from": NAMES[i - 1], "to": NAMES[i]} for i in range(3)]
    scenario["observer"] = {"start_timeout": 120}
    scenario["agents"] = {
        name: {"proposal": {"frequency": w, "amplitude": 0.3, "phase": w}}
        for name, w in zip(NAMES, (0.6, 1.0, 1.4), strict=True)
    }
    (folder / "ring.yaml").write_text(json.dumps(scenario))


def command_on(processes, host, *words, **environment):
    env = {**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", **environment}
    return processes.start("ip", "netns", "exec", namespace(host), *CLI, *words, env=env)


def run_agent(processes, name, **environment):
    words = "run", "ring.yaml", "--agents", name, "--duration", "inf", "--out", name
    return command_on(processes, name, *words, ROS_LOCALHOST_ONLY="0", **environment)


# Under this loss, DDS at times never matches two endpoints. `Matching` tells that from a bug.
@rerun_on_stall(timeout=1.0)
def test_the_group_converges(hosts, processes, tmp_path):
    write_ring(tmp_path)
    matching, runs = Matching(tmp_path, timeout=15), []
    for name in NAMES:
        drop(name, 20)
        runs.append(run_agent(processes, name, **matching.environment))

    def recent(field="model_error"):
        """Host a's view of the last rows in which it heard all three."""
        if not (tmp_path / "a/trace.csv").exists():
            return np.array([np.inf])
        results = Results(tmp_path / "a")
        whole = np.isfinite([results.series(name, "tracking_error") for name in NAMES]).all(0)
        return results.errors[field][whole][-25:] if whole.any() else np.array([np.inf])

    def pause():
        assert all(run.poll() is None for run in runs), "a host's run has ended"
        matching.complete()
        time.sleep(0.3)  # reading the trace again and again would slow the hosts

    wait = partial(wait_for, step=pause)
    wait(lambda: recent().min() < 1.0, "the group to start")
    wait(matching.complete, "discovery to end")
    # Cut b off both ways. One way, c would lose b only when b's DDS forgets c, after 20 s.
    inside("bridge", "ip link set port-b nomaster")
    wait(lambda: "link_lost a" in runs[1].output and "link_lost b" in runs[2].output, "the cut")
    inside("bridge", "ip link set port-b master br0")
    healed = ("link_back a", runs[1]), ("link_back b", runs[2])
    wait(lambda: all(words in run.output for words, run in healed), "healing", 20)
    wait(lambda: recent("state_error").max() < 1e-4, "the observers to agree")
    wait(lambda: recent("position_error").max() < 2e-2, "the arms to agree")
    for run in runs:
        run.send_signal(signal.SIGINT)
    for run, name in zip(runs, NAMES, strict=True):
        run.finish()
        assert 0.7 < np.nanmedian(Results(tmp_path / name).series(name, "S")[-25:, 0, 1]) < 1.3


@rerun_on_stall(timeout=0.1)
def test_a_cut_cable_pauses_both_sides_in_step_until_a_person_resumes(hosts, processes, tmp_path):
    write_ring(tmp_path, stop_together=True)
    matching = Matching(tmp_path, timeout=15)
    runs = [run_agent(processes, name, **matching.environment) for name in NAMES]

    def recorded(name, field):
        """An agent's values on its own host, without the rows that lack its sample."""
        results = Results(tmp_path / name)
        return results.series(name, field)[np.isfinite(results.series(name, "speed_scaling"))]

    def last(field):
        return np.array([recorded(name, field)[-1] for name in NAMES])

    wait = partial(wait_for, step=partial(time.sleep, 0.3))
    wait(lambda: all(rows_written(tmp_path / name) for name in NAMES), "the runs to start")
    wait(matching.complete, "discovery to end")
    wait(lambda: all(len(recorded(name, "eta")) for name in NAMES), "each agent's first row")
    wait(lambda: (last("speed_scaling") == 1).all(), "the group to set off")
    inside("bridge", "ip link set port-b nomaster")
    wait(lambda: (last("speed_scaling") == 0).all(), "the pause")
    standing = last("eta")
    # Each side dates the stop from the last status that it got, and η moves at 0.3 a second.
    assert np.ptp(standing, axis=0).max() < 0.1 * 0.3
    inside("bridge", "ip link set port-b master br0")
    time.sleep(2)
    assert (last("eta") == standing).all()
    command_on(processes, "c", "group", "resume", ROS_LOCALHOST_ONLY="0").finish()
    wait(lambda: (last("speed_scaling") == 1).all(), "the group to go on")
    assert "paused by the silence of b" in runs[0].output


def test_a_whole_simulation_is_found_from_a_second_terminal_and_no_other_host(
    hosts, processes, tmp_path
):
    if os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble has no range of discovery")
    on = partial(command_on, processes)
    on("a", "run", PAIR, "--duration", "inf", "--pack", "2", "--out", "out")
    wait_for(lambda: rows_written(tmp_path / "out") > 0, "the run to start")
    far, near = on("b", "group", "stop"), on("a", "group", "stop")
    assert "reached 2 agents" in near.finish()
    assert "no agent listens" in far.finish(1)
