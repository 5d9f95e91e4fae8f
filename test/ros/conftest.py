import pytest

from test.ros.harness import Probe, Processes, own_domain


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "ros":
            item.add_marker(pytest.mark.ros)


@pytest.fixture(autouse=True)
def _own_domain(tmp_path):
    with own_domain(tmp_path):
        yield


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def probe():
    with Probe() as node:
        yield node
