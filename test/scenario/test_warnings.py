import re
import shutil

import numpy as np
import pytest

from leaderless_consensus import check, load_scenario
from leaderless_consensus.scenario.warnings import scenario_warnings
from test.support import ROOT, needs_arms

CASES = ROOT / "test/data/cases"
UPRIGHT = "agents.arm.model.base={position: [0, 0, 1.8], rpy: [6.2832, 0, -3.1416]}"
pytestmark = needs_arms


def warnings_of(case, *overrides):
    return scenario_warnings(load_scenario(CASES / case / "case.yaml", overrides))


def test_a_base_in_degrees_and_millimetres():
    position, rpy = warnings_of("base-in-degrees")
    assert position.startswith("arm: model.base.position has 1800, which looks like millimetres")
    assert rpy.startswith("arm: model.base.rpy has 180, which looks like degrees")
    assert warnings_of("base-in-degrees", UPRIGHT) == []


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("agents.arm.output.offset=[0, -45]", "output.offset of elbow has -45, .* degrees"),
        ("agents.arm.limits.position={lower: -170}", "lower of shoulder has -170, .* degrees"),
        ("agents.arm.limits.velocity=[2, 180]", "velocity of elbow has 180, .* degrees"),
        ("agents.arm.limits.tracking_error=20", "tracking_error of shoulder has 20, .* degrees"),
        ("agents.arm.plant.qd0=[0, -30]", "qd0 of elbow has -30, .* degrees"),
        ("agents.arm.output.matrix.1=[0, -20]", "matrix of elbow has -20, .* degrees"),
        ("agents.arm.plant.payload={mass: 1, position: [0, 0, 80]}", "has 80, .* millimetres"),
        (
            "agents.arm.plant.disturbance=[{}, {sinusoids: [{amplitude: 1, omega: 1, phase: 90}]}]",
            "phase in plant.disturbance has 90, .* degrees",
        ),
        ("agents.arm.proposal.phase=90", "^arm: proposal.phase has 90, .* degrees"),
        ("clearance=50", "^clearance has 50, .* millimetres"),
        (
            "events=[{at: 1, payload: {agent: arm, mass: 1, position: [120, 0, 0]}}]",
            "^events.0.payload.position has 120, .* millimetres",
        ),
    ],
)
def test_other_keys_in_the_wrong_unit(override, words):
    warnings = warnings_of("base-in-degrees", UPRIGHT, override)
    assert re.search(words, warnings[0])


def test_a_two_link_arm_in_degrees():
    (warning,) = scenario_warnings(load_scenario("five_arms", ["agents.arm1.plant.q0=[0, 45]"]))
    assert warning.startswith("arm1: plant.q0 of joint2 has 45, which looks like degrees")


def test_a_tool_in_millimetres_unless_a_small_eta_scales_it():
    large = "defaults.output.matrix=[[0, 0], [100, 0], [0, 100]]"
    small = [f"agents.{name}.proposal.amplitude=0.001" for name in ("panda", "ur5")]
    (warning,) = scenario_warnings(load_scenario("tool_circle", [large]))
    assert "output.matrix has 100, which looks like millimetres" in warning
    assert scenario_warnings(load_scenario("tool_circle", [large, *small])) == []


@pytest.mark.parametrize("limit", ["effort", "velocity"])
def test_a_negative_limit_is_none(limit, tmp_path):
    urdf = (CASES / "effort-minus-one/robot.urdf").read_text()
    if limit == "velocity":
        urdf = urdf.replace('effort="-1" velocity="3"', 'effort="40" velocity="-1"')
    (tmp_path / "robot.urdf").write_text(urdf)
    found = check(load_scenario(shutil.copy(CASES / "effort-minus-one/case.yaml", tmp_path)))
    assert found["refusals"] == []
    assert found["agents"]["arm"]["limits"][limit.replace("effort", "torque")] == [None, None]
    assert [f"no {limit} limit" in warning for warning in found["warnings"]] == [True]


def test_a_franka_on_a_wall_is_told_what_gravity_leaves():
    import mujoco

    model = mujoco.MjModel.from_xml_path(str(CASES / "wall-franka/robot.urdf"))
    data, torques = mujoco.MjData(model), []
    data.qpos[:] = 0, 0.5, 1.2, 0, 0.8, 0
    for gravity in ((9.81, 0, 0), (0, 0, -9.81)):
        model.opt.gravity[:] = gravity
        mujoco.mj_forward(model, data)
        torques.append(data.qfrc_bias.copy())
    left = np.abs(np.subtract(*torques))
    (warning,) = warnings_of("wall-franka")
    assert "leans by 90°" in warning
    assert f"{left.max():.1f} N·m on j{left.argmax() + 1}" in warning


@pytest.mark.parametrize(
    "override",
    ["model.base.rpy=[0, 0, 2]", "driver.preset=ur", "control.interface=position"],
)
def test_gravity_gets_no_word_otherwise(override):
    assert warnings_of("wall-franka", f"agents.a.{override}") == []
