"""The truth is MuJoCo's, which shares no code with the fit."""

import json

import numpy as np
import pytest
import yaml

from leaderless_consensus import load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.experiments.calibration.calibrate import calibrate, findings_or_refusal
from leaderless_consensus.experiments.calibration.recording import simulated_recording
from test.support import GANTRY, ROOT, needs_arms

pytestmark = needs_arms
TINY = ROOT / "test/data/cases/never-joined/case.yaml"
UR5 = {
    "proposal": {"frequency": 1, "amplitude": 1},
    "model": {
        "type": "urdf",
        "path": "package://example-robot-data/robots/ur_description/urdf/ur5_robot.urdf",
    },
    "output": {"offset": [0, -1.3, 1.4, -1.6, -1.5, 0], "matrix": [[0.1, 0]] * 6},
}
LIMIT = np.array([150, 150, 150, 28, 28, 28])


def one_arm(folder, arm, **changes):
    path = folder / "lab.yaml"
    path.write_text(json.dumps({"format": 1, "rate": 500, "agents": {"arm": {**arm, **changes}}}))
    return load_scenario(path)


def test_the_command_prints_what_can_be_pasted(capsys):
    assert main(["calibrate", str(TINY), "--set", "defaults.plant.armature=[0.4, 0.02]"]) == 0
    printed = capsys.readouterr().out
    pasted = yaml.safe_load(printed[printed.index("agents:") :])["agents"]
    assert list(pasted) == ["left", "right"]
    assert pasted["left"]["model"]["armature"] == pytest.approx([0.4, 0.02], rel=0.05)
    assert "no payload" in printed


def test_an_arm_with_every_flaw_reads_low_but_not_by_half(tmp_path):
    plant = {
        "armature": (0.01 * LIMIT).tolist(),
        "payload": {"mass": 3, "position": [0, 0.1, 0]},
        "friction": {
            "viscous": (0.02 * LIMIT).tolist(),
            "coulomb": (0.03 * LIMIT).tolist(),
            "static": (0.045 * LIMIT).tolist(),
            "load": 0.05,
        },
        "elasticity": {"stiffness": (150 * LIMIT).tolist(), "damping": (0.05 * LIMIT).tolist()},
        "encoder": {"resolution": 4.8e-5, "velocity_filter": 50},
        "delay_steps": 2,
        "torque_gain": 0.9,
    }
    found = calibrate(one_arm(tmp_path, UR5, plant=plant, limits={"torque_rate": 900}))["arm"]
    share = found["armature"] / (0.01 * LIMIT)
    assert 0.7 < share.min() <= share.max() < 1.1
    assert max(found["excursion"]) < 0.1
    assert found["payload"]["mass"] == pytest.approx(3, rel=0.2)
    assert found["friction"]["coulomb"][-1] == pytest.approx(0.03 * 28, rel=0.2)
    assert found["delay"] == pytest.approx(0.005, abs=0.001)


@pytest.mark.parametrize("gains", [[0.7, 0.7, 0.7, 1, 1, 1], [1, 1, 1, 1, 1, 0.8]])
def test_the_doubt_covers_motors_with_different_torque_gains(gains):
    path = ROOT / "test/data/cases/torque-gain-per-joint/case.yaml"
    found = calibrate(load_scenario(path, [f"agents.a.plant.torque_gain={gains}"]))["a"]
    rotors = np.array([0.8, 0.8, 0.4, 0.08, 0.08, 0.05])
    assert found["payload"] is None
    assert (np.abs(found["estimate"] - rotors) <= found["doubt"]).all()
    assert (found["doubt"] < 0.04 * rotors)[:5].all()
    assert found["torque_gains"][:5] == pytest.approx(gains[:5], abs=0.01)


def test_a_direct_drive_arm_on_which_the_default_guess_is_unstable(tmp_path):
    found = calibrate(one_arm(tmp_path, UR5, plant={"armature": 0}))["arm"]
    assert max(found["armature"]) < 1e-3


def test_a_joint_that_only_creeps_within_its_friction_does_not_read_high():
    light = ["defaults.model.armature=0.01", "defaults.limits.velocity=[0.5, 0.02]"]
    scenario = load_scenario(TINY, [*light, "defaults.plant.friction.coulomb=[0, 2]"])
    found = calibrate(scenario, ["left"])["left"]
    assert found["estimate"][1] > 0.1
    assert found["armature"][1] <= 0.01


def test_it_stays_where_it_stands_and_inside_tight_limits(tmp_path):
    arm = {
        **UR5,
        "model": {"type": "urdf", "path": str(GANTRY)},
        "output": {"offset": [0, 0, 0.3], "matrix": [[0.1, 0]] * 3},
        "plant": {"armature": [0.3, 2, 0.1], "q0": [1, 0.05, 0.5], "compensates_gravity": True},
        "limits": {"velocity": 0.3, "position": {"upper": [None, 0.2, 0.505]}},
    }
    scenario = one_arm(tmp_path, arm)
    recording = simulated_recording(scenario, "arm")
    assert recording.t[-1] < 15
    assert (np.abs(recording.q - [1, 0.05, 0.5]).max(0) < [0.1, 0.02, 0.1]).all()
    assert recording.q[:, 2].max() < 0.505
    found = findings_or_refusal(scenario, "arm", lambda *_: recording)
    assert found["armature"] == pytest.approx([0.3, 2, 0.1], rel=0.1)

    swapped = recording._replace(tau=recording.tau[:, ::-1])
    assert "the fit is poor" in findings_or_refusal(scenario, "arm", lambda *_: swapped)["refusal"]
    kept = np.abs(recording.t - 5) > 0.2
    gappy = type(recording)(*(field[kept] for field in recording))
    assert "not recorded" in findings_or_refusal(scenario, "arm", lambda *_: gappy)["refusal"]


@pytest.mark.parametrize(
    ("plant", "reason"),
    [
        ("friction={coulomb: 30, static: 35}", "no_response"),
        ("disturbance=[{sinusoids: [{amplitude: 3, omega: 15}]}, {}]", "the fit is poor"),
    ],
)
def test_a_braked_or_shaken_arm_is_refused(plant, reason, capsys):
    assert main(["calibrate", str(TINY), "--json", "--set", f"defaults.plant.{plant}"]) == 1
    printed = capsys.readouterr()
    assert list(json.loads(printed.out)["agents"]["left"]) == ["refusal"]
    assert reason in printed.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["five_arms"], "arm1 has no URDF"),
        ([str(TINY), "--agents", "lfet"], "unknown agent 'lfet'"),
        ([str(TINY), "--out", "somewhere"], "only arms on drivers"),
    ],
)
def test_bad_input_gives_exit_2(arguments, message, capsys):
    assert main(["calibrate", *arguments]) == 2
    assert message in capsys.readouterr().err
