import itertools
import os

import pytest

from test.ros.harness import Probe, Processes

_COUNT = itertools.count()


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "ros":
            item.add_marker(pytest.mark.ros)


@pytest.fixture(autouse=True)
def _own_domain(monkeypatch, tmp_path):
    """Keep DDS on this machine, and each test out of hearing of the one before."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    monkeypatch.setenv("ROS_DOMAIN_ID", str(10 + os.getpid() % 16 * 5 + next(_COUNT) % 5))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    if os.environ.get("ROS_DISTRO") == "humble":
        monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def probe():
    with Probe() as node:
        yield node
