"""A user's model and law in real nodes."""

import numpy as np
import pytest

from leaderless_consensus import ConsensusError, Results, load_scenario
from leaderless_consensus.ros.launcher.step_time import require_step_time
from test.own_classes import OWN_LAW, OWN_MODEL, flags, own_pair, place_of
from test.ros.driven_arm import DrivenArm, write_arm
from test.ros.harness import rerun_on_stall
from test.support import ROOT, needs_arms

VESSELS = ROOT / "examples/vessels/vessels.yaml"
#: The test driver's arm as a user's class, with a law that raises once a file exists.
GANTRY = """
import pathlib
from leaderless_consensus import ControlLaw, Model, Urdf
class Gantry(Model):
    def __init__(self, path):
        self.arm = Urdf(pathlib.Path(path).read_text(), armature=0.1)
        super().__init__(self.arm.joints, self.arm.estimate)
        self.limits, self.revolute = self.arm.limits, self.arm.revolute
    def regressor(self, *state):
        return self.arm.regressor(*state)
class Computed(ControlLaw):
    def torque(self, h, q, qd, q_d, qd_d, qdd_d):
        assert not pathlib.Path(__file__).with_name("fail").exists()
        qdd = qdd_d + 16 * (qd_d - qd) + 64 * (q_d - q)
        return self.model.inverse_regressor(q, qd, qdd) @ self.parameters
"""


def trace(folder):
    return (folder / "trace.csv").read_bytes()


def test_the_vessels_equal_simulate(processes, run, tmp_path):
    words = "--duration", "3", "--speed", "0", "--out", "out"
    processes.cli("run", VESSELS, *words).finish()
    assert trace(tmp_path / "out") == trace(run(VESSELS, "duration=3").folder)


def test_the_vessels_equal_simulate_under_launch(launch, run, tmp_path):
    words = f"scenario:={VESSELS}", "duration:=3", "speed:=0"
    launch("scenario.launch.py", *words).finish()
    assert trace(tmp_path / "out") == trace(run(VESSELS, "duration=3").folder)


def test_a_saved_scenario_whose_law_raises_holds_its_arm(processes, run, tmp_path):
    brittle = "agents.left.control.args.fails_at=0.5", "defaults.model.estimate=[1, 1, 0, 0.6, 0.3]"
    expected = run(own_pair(tmp_path / "lab"), OWN_MODEL, OWN_LAW, *brittle, "duration=4")
    saved = expected.folder / "scenario.yaml"
    output = processes.cli("run", saved, "--speed", "0", "--pack", "2", "--out", "out").finish(1)
    assert f"{place_of('raise RuntimeError')}: RuntimeError" in output
    assert trace(tmp_path / "out") == trace(expected.folder)
    assert np.abs(Results(tmp_path / "out").series("left", "qd")[-1]).max() < 0.01


@pytest.mark.parametrize("start", ["{q0: [4.99, 0], qd0: [20, 0]}", "{q0: [6, 0], armature: 1}"])
def test_an_error_in_the_plant_has_the_users_line(processes, tmp_path, start):
    brittle = flags(OWN_MODEL, "defaults.model.args.fails_above=5", f"agents.left.plant={start}")
    output = processes.cli("run", own_pair(tmp_path / "lab"), "--force", *brittle).finish(1)
    assert f"the simulated arms:Arm failed: {tmp_path}/lab/{place_of('raise KeyError')}" in output


@needs_arms
@rerun_on_stall(timeout=0.5)
def test_an_arm_on_a_driver_follows_and_is_held_when_its_law_raises(processes, probe, tmp_path):
    arm = DrivenArm(processes, probe, tmp_path)
    (tmp_path / "gantry.py").write_text(GANTRY)
    args = {"path": str(ROOT / "test/data/gantry.urdf")}
    keys = {
        "model": {"type": "python", "class": "gantry:Gantry", "args": args},
        "control": {"adaptation": "gantry:Computed", "blend": 0.7},
        "driver": {"preset": "ros2_control", "controller_manager": None, "timeout": 0.5},
    }
    keys["driver"] |= {"compensates_gravity": False, "rate": 200}
    processes.cli("run", write_arm(tmp_path / "lab.yaml", **keys), "--out", "out")
    arm.await_headline("idle")
    arm.await_state()
    assert arm.transition("activate")
    arm.await_headline("following")
    assert np.ptp(arm.watch(2)[0][:, 0]) > 0.1
    (tmp_path / "fail").touch()
    probe.wait_for(lambda: "gantry.py:13: AssertionError" in arm.headline, "the fault")
    arm.watch(1.5)
    assert np.abs(arm.watch(0.3)[1]).max() < 0.02


def test_a_law_too_slow_for_its_driver_is_refused(tmp_path):
    slow = "import time\nfrom arms import Adaptive\nclass Slow(Adaptive):\n"
    slow += "    def torque(self, h, q, *_):\n        end = time.thread_time() + 0.002\n"
    slow += "        while time.thread_time() < end: pass\n        return 0 * q"
    overrides = [
        "agents.left.driver={preset: ros2_control, compensates_gravity: false, rate: 1000}",
        "agents.left.limits={torque: 60, velocity: 3}",
        "agents.left.model.estimate=[1, 1, 0.1, 1, 1]",
        "agents.left.control.adaptation=slow:Slow",
    ]
    with pytest.raises(ConsensusError, match="its driver allows 1 ms"):
        require_step_time(load_scenario(own_pair(tmp_path, slow=slow), overrides), ["left"])
