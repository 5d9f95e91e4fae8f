"""From a running driver to a following arm and back, with only the commands of the manual."""

import json
import signal

import numpy as np
import pytest
import yaml

from test.ros.harness import rerun_on_stall
from test.ros.ros2_control.hardware import EFFORT
from test.ros.ros2_control.lab import TIMEOUT
from test.ros.ros2_control.missed_cycles import require_few_missed

pytestmark = rerun_on_stall(timeout=TIMEOUT)


def test_from_init_to_following_and_back(lab, tmp_path):
    lab.clear()
    file, answer = tmp_path / "lab.yaml", str(lab.stack.robot.compensates).lower()
    lab.cli("init", "--out", file, "--compensates-gravity", answer).finish()
    lab.cli("check", file).finish()
    (lab.name,) = yaml.safe_load(file.read_text())["agents"]
    lab.launch("run", file)
    start = lab.arm.now()
    lab.group("activate")
    assert np.ptp(lab.stack.watch(6)["q"], axis=0).max() > 0.02
    lab.assert_gentle(start, EFFORT, "taking")
    lab.expect(state="following", fault="")
    start = lab.arm.now()
    lab.run.send_signal(signal.SIGINT)
    lab.assert_given_back(start, "SIGINT")
    lab.run.finish()


def test_calibrate_takes_and_returns_the_arm(lab):
    lab.clear()
    lab.launch("calibrate", lab.file, "--json")
    start = lab.arm.now()
    lab.group("activate")
    lab.probe.wait_for(lambda: lab.run.poll() is not None, "the calibration", 90)
    if "is unexplained" in lab.run.output:
        require_few_missed(lab.arm, lab.arm.since(start))
    output = lab.run.finish()
    lab.assert_gentle(start, EFFORT, "calibrate, taking")
    lab.assert_given_back(start, "calibrate")
    found = json.JSONDecoder().raw_decode(output[output.index('{\n "agents"') :])[0]
    assert found["agents"][lab.name]["estimate"][-1] == pytest.approx(0.1, rel=0.3)
