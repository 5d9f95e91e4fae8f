"""One running stack for each robot, shared by the tests. Each finds the arm at home."""

import contextlib
import shutil
from importlib.util import find_spec

import pytest

from test.ros.harness import Probe, Processes, own_domain
from test.ros.ros2_control.hardware import PANDA, UR5, build_plugin, installed
from test.ros.ros2_control.lab import Lab
from test.ros.ros2_control.stack import HOLDER, JTC, MANAGER, Stack, require_efforts
from test.ros.ros2_control.trajectory_lab import WAYS, TrajectoryLab

_FIGURES = {}
_NEEDED = {
    "ros2_control": MANAGER,
    "forward_command_controller": "share/forward_command_controller",
    "joint_state_broadcaster": "share/joint_state_broadcaster",
    "joint_trajectory_controller": "share/joint_trajectory_controller",
    "example-robot-data": "share/example-robot-data/robots",
}


@pytest.fixture(autouse=True)
def _own_domain():
    """The stack has the domain."""


@pytest.fixture(scope="session")
def plugin(pytestconfig):
    missing = [name for name, path in _NEEDED.items() if not installed(path)]
    missing += [name for name in ("mujoco", "pinocchio") if not find_spec(name)]
    missing += [name for name in ("cmake", "c++") if not shutil.which(name)]
    if missing:
        pytest.skip(f"needs the real controller manager and a compiler; lacks {', '.join(missing)}")
    return build_plugin(pytestconfig.cache.mkdir("test_arm"))


@contextlib.contextmanager
def _running(robot, plugin, folder, holder=HOLDER):
    with own_domain(folder), Processes(folder) as processes, Probe() as probe:
        yield Stack(robot, plugin, processes, probe, folder, holder)


@pytest.fixture(scope="module", params=[PANDA, UR5], ids=lambda robot: robot.name)
def stack(request, plugin, tmp_path_factory):
    with _running(request.param, plugin, tmp_path_factory.mktemp(request.param.name)) as stack:
        yield stack


@pytest.fixture(scope="module")
def lab(stack, tmp_path_factory):
    with Lab(stack, tmp_path_factory.mktemp("lab")) as lab:
        lab.figures = _FIGURES.setdefault(stack.robot.name, {})
        yield lab


@pytest.fixture(scope="module", params=list(WAYS))
def jtc_lab(request, plugin, tmp_path_factory):
    """An arm as its stock launch leaves it, under a trajectory controller on position."""
    if (way := request.param) == "effort":
        require_efforts()
    with (
        _running(WAYS[way], plugin, tmp_path_factory.mktemp(way), JTC) as stack,
        TrajectoryLab(stack, tmp_path_factory.mktemp("lab"), way) as lab,
    ):
        lab.figures = _FIGURES.setdefault(f"{stack.robot.name} on {way}, by trajectories", {})
        yield lab


@pytest.fixture
def figures():
    return _FIGURES.setdefault("two arms together", {})


def pytest_terminal_summary(terminalreporter):
    for robot, figures in _FIGURES.items():
        terminalreporter.section(f"the largest of each figure on the {robot}")
        for name, value in sorted(figures.items()):
            terminalreporter.line(f"{value:9.2f}  {name}")
