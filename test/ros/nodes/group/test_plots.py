"""The live plots, in real windows on a virtual screen."""

import shutil
import signal
import subprocess
import time
from importlib.util import find_spec

import numpy as np
import pytest

from leaderless_consensus import Results
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import make_plan
from leaderless_consensus.ros.launcher.viewers import viewers
from test.ros.harness import alive, rows_written, wait_for
from test.support import PAIR

needs_rqt = pytest.mark.skipif(
    not (find_spec("rqt_plot") and shutil.which("xdotool")),
    reason="needs rqt_plot, which comes with a ROS 2 installation, and xdotool",
)


def curves_drawn(picture, width):
    """Tell whether coloured lines cover this many columns of pixels, and are not flat."""
    pixels = np.asarray(picture, dtype=int)[90:-70]
    coloured = np.ptp(pixels, axis=-1) > 100
    return coloured.any(0).sum() > width and coloured.any(1).sum() > 100


def enlarge_rqt():
    """With no window manager, the window opens at its smallest."""
    command = "xdotool search --onlyvisible --name rqt_plot windowmove 0 0 windowsize 1000 520"
    return subprocess.run(command.split(), capture_output=True).returncode == 0


def await_rqt(screen):
    for condition, what in (
        (enlarge_rqt, "the window"),
        (lambda: curves_drawn(screen(), 700), "curves"),
    ):
        wait_for(condition, what, step=lambda: time.sleep(1))


@needs_rqt
def test_rqt_plot_from_the_start(screen, launch, tmp_path):
    launcher = launch("five_arms.launch.py", "plot:=true")
    await_rqt(screen)
    screen().save(tmp_path / "rqt.png")
    nodes = launcher.children()
    launcher.send_signal(signal.SIGINT)
    launcher.finish()
    assert not any(map(alive, nodes))


@needs_rqt
def test_rqt_plot_after_convergence(screen, launch, processes, tmp_path):
    out = tmp_path / "out"
    launch("five_arms.launch.py")
    wait_for(lambda: rows_written(out) > 400, "convergence")
    scenario, options = Results(out).scenario, RunOptions(viewers=["rqt"])
    (rqt,), _ = viewers(scenario, out, make_plan(scenario, out, options)[-1], options)
    processes.node(rqt, out)
    await_rqt(screen)
    screen().save(tmp_path / "rqt.png")
    assert Results(out).errors["position_error"][400:].max() < 0.01


@pytest.mark.skipif(not find_spec("_tkinter"), reason="needs Tk")
def test_run_plot(screen, processes, tmp_path):
    launcher = processes.cli("run", PAIR, "--plot", "--duration", "inf", "--out", "out")
    wait_for(lambda: curves_drawn(screen(), 400), "curves", step=lambda: time.sleep(0.5))
    screen().save(tmp_path / "window.png")
    nodes = launcher.children()
    launcher.terminate()
    launcher.finish()
    assert len(nodes) == 5
    assert not any(map(alive, nodes))
