"""The launch files under the real colcon and `ros2 launch`, where those are installed."""

import os
import shutil
import signal
import subprocess

import pytest

from leaderless_consensus import Results
from test.ros.harness import alive, rows_written, wait_for
from test.support import PAIR, ROOT

pytestmark = pytest.mark.skipif(
    not (shutil.which("ros2") and shutil.which("colcon")),
    reason="needs the ros2 command and colcon, which come with a ROS 2 installation",
)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workspace")
    subprocess.run(
        ["colcon", "build", "--paths", ROOT], cwd=folder, check=True, capture_output=True
    )
    return folder


@pytest.fixture
def launch(workspace, processes, tmp_path):
    def _launch(file, *arguments, **options):
        script = f'. {workspace}/install/setup.bash && exec ros2 launch leaderless_consensus "$@"'
        words = [file, f"out:={tmp_path / 'out'}", *arguments]
        return processes.start("bash", "-c", script, "bash", *words, **options)

    return _launch


def test_five_arms_converge(launch, tmp_path):
    assert "figures.png" in launch("five_arms.launch.py", "duration:=30", "speed:=0").finish()
    summary = Results(tmp_path / "out").summary
    assert summary["status"] == "done"
    assert summary["position_error"] <= 1e-2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_every_process(launch, tmp_path, number):
    launcher = launch("five_arms.launch.py")
    wait_for(lambda: rows_written(tmp_path / "out") > 20, "the run to start")
    nodes = launcher.children()
    (os.killpg if number == signal.SIGINT else os.kill)(launcher.pid, number)
    launcher.wait(60)
    wait_for(lambda: not any(map(alive, nodes)), "the nodes to end")
    assert len(nodes) == 7
    assert "Traceback" not in launcher.output
    assert Results(tmp_path / "out").summary["status"] == "interrupted"
    assert len(Results(tmp_path / "out").t) > 20


def test_a_dead_agent_gives_exit_1(launch, tmp_path):
    launcher = launch("scenario.launch.py", f"scenario:={PAIR}", "duration:=inf")
    wait_for(lambda: rows_written(tmp_path / "out") > 5, "the run to start")
    os.kill(launcher.child("right.agent"), signal.SIGKILL)
    assert "right was killed" in launcher.finish(1)


def test_a_bad_scenario_is_named(launch):
    assert "nowhere.yaml: no such file" in launch(
        "scenario.launch.py", "scenario:=nowhere.yaml"
    ).finish(1)
