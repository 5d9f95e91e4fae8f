"""Bags of a live run. The rosbags library writes them, so that `ros2 bag` is not needed."""

import time

import numpy as np
import pytest

from leaderless_consensus import Results, load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.results.bag import unpack_bag
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import make_plan
from leaderless_consensus.ros.launcher.viewers import recorded_topics
from test.support import PAIR


def test_a_bag_gives_the_errors_of_the_results_folder(processes, probe, tmp_path, monkeypatch):
    rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="needs the `bags` extra")
    from rosbags.typesys import Stores, get_typestore
    from std_msgs.msg import Float64MultiArray, String

    from leaderless_consensus.ros.transport.qos import latched

    scenario, heard = load_scenario(PAIR, namespace="lab"), []
    kinds = {
        "sample": Float64MultiArray,
        "truth": Float64MultiArray,
        "scenario": String,
        "events": String,
    }
    recorded = recorded_topics(scenario, make_plan(scenario, tmp_path, RunOptions())[-1])
    wanted = {t: kinds[t.split("/")[-1]] for t in recorded if t.split("/")[-1] in kinds}
    for topic, kind in wanted.items():

        def keep(data, topic=topic):
            heard.append((topic, time.time_ns(), data))

        probe.node.create_subscription(kind, topic, keep, latched(1000), raw=True)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    stop = "events=[{at: 1, stop: left}]"
    flags = "--duration", "2.5", "--set", stop, "--plot", "--namespace", "lab"
    run = processes.cli("run", PAIR, *flags, "--out", "out")
    probe.wait_for(lambda: run.poll() is not None, "the run to end")
    assert "--plot cannot open a window" in run.finish()

    expected, store = Results(tmp_path / "out"), get_typestore(Stores.ROS2_JAZZY)
    learned = expected.series("right", "parameters")
    assert learned[-1] == pytest.approx(expected.summary["agents"]["right"]["parameters"], rel=1e-5)
    for storage in (rosbag2.StoragePlugin.MCAP, rosbag2.StoragePlugin.SQLITE3):
        bag, unpacked = tmp_path / storage.name, tmp_path / f"{storage.name}-unpacked"
        with rosbag2.Writer(bag, version=9, storage_plugin=storage) as writer:
            connections = {
                topic: writer.add_connection(
                    topic, f"std_msgs/msg/{kind.__name__}", typestore=store
                )
                for topic, kind in wanted.items()
            }
            for topic, stamp, data in heard:
                writer.write(connections[topic], stamp, data)
        unpacked.mkdir()
        unpack_bag(bag, unpacked)
        found = Results(unpacked)
        assert len(found.t) == 126
        assert all((found.errors[key] == values).all() for key, values in expected.errors.items())
        assert np.array_equal(found.series("right", "parameters"), learned)
        assert found.events == expected.events != []

    (file,) = (tmp_path / "MCAP").glob("*.mcap")
    file.write_bytes(file.read_bytes()[:500])
    assert main(["report", str(file)]) == 2
