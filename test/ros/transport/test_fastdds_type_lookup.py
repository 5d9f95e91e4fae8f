import os
import sys
from pathlib import Path

import pytest

from leaderless_consensus.ros.transport.fastdds_type_lookup import PROFILE, disable_type_lookup
from test.ros.harness import rows_written, wait_for
from test.support import PAIR

OLD_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
PLAIN_NODE = (
    "import rclpy; rclpy.init(); n = rclpy.create_node('n'); print(1, flush=True); rclpy.spin(n)"
)


@pytest.fixture(autouse=True)
def _no_profile(monkeypatch):
    monkeypatch.delenv(PROFILE, raising=False)
    monkeypatch.delenv(OLD_PROFILE, raising=False)


def looks_up_types(pid):
    """Fast DDS names the threads of its type lookup service dds.tls.*."""
    threads = Path(f"/proc/{pid}/task").glob("*/comm")
    return any(name.read_text().startswith("dds.tls") for name in threads)


def test_no_node_of_a_run_looks_up_types(processes, tmp_path):
    plain = processes.start(sys.executable, "-c", PLAIN_NODE)
    wait_for(lambda: "1" in plain.output.split(), "the plain node")
    if not looks_up_types(plain.pid):
        pytest.skip("this middleware has no type lookup")
    run = processes.cli("run", PAIR, "--duration", "inf", "--out", "out")
    wait_for(lambda: rows_written(tmp_path / "out") > 0, "the run to start")
    assert [looks_up_types(pid) for pid in run.children()] == [False] * 4


@pytest.mark.parametrize("variable", [PROFILE, OLD_PROFILE])
def test_a_profile_of_the_user_is_kept(monkeypatch, variable):
    monkeypatch.setenv(variable, "lab.xml")
    before = dict(os.environ)
    disable_type_lookup()
    assert os.environ == before
