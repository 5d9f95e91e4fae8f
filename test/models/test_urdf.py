import numpy as np
import pytest

from leaderless_consensus import ConsensusError, Urdf, load_scenario
from leaderless_consensus.models.urdf import _independent_columns
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.simulation.plants.mujoco_arm import MujocoArm
from test.support import GANTRY, OTHER_ARMS, needs_arms

pytestmark = needs_arms
BARE = ["defaults.plant.payload=null", "defaults.plant.friction=null"]


@pytest.mark.parametrize(
    ("scenario", "name", "overrides"),
    [
        ("mixed_arms", "panda", []),
        ("mixed_arms", "ur5", []),
        (OTHER_ARMS, "kinova", []),
        (OTHER_ARMS, "gantry", []),
        (OTHER_ARMS, "gantry", ["agents.gantry.model.joints=[wrist, turn, lift]"]),
    ],
)
def test_regressor_agrees_with_mujocos_inverse_dynamics(scenario, name, overrides):
    import mujoco

    block = load_scenario(scenario, BARE + overrides).agents[name]
    model, arm = build_model(block["model"]), MujocoArm(block)
    for q, qd, qdd in np.random.default_rng(1).normal(size=(25, 3, len(model.joints))):
        qd = qd + np.sign(qd)  # away from sticking, which the two treat differently
        arm.data.qpos[arm.dofs], arm.data.qvel[arm.dofs], arm.data.qacc[arm.dofs] = q, qd, qdd
        mujoco.mj_inverse(arm.model, arm.data)
        expected = pytest.approx(arm.data.qfrc_inverse[arm.dofs], rel=1e-5, abs=1e-5)
        assert model.inverse_regressor(q, qd, qdd) @ model.estimate == expected
        assert model.regressor(q, qd, qd, qdd) @ model.estimate == expected


def test_coriolis_term_makes_the_skew_symmetry():
    model = Urdf(GANTRY.read_text().replace('damping="0.3"', 'damping="0"'))
    q, qd = np.random.default_rng(2).normal(size=(2, 3))
    rest, eps = np.zeros(3), 1e-6
    C = np.array([model.regressor(q, qd, v, rest) @ model.estimate for v in np.eye(3)])
    C = (C - model.gravity_torque(q)).T
    M_dot = (model.inertia(q + eps * qd) - model.inertia(q - eps * qd)) / (2 * eps)
    assert np.abs(M_dot - C - C.T).max() < 1e-7


def test_gripper_is_locked_and_limits_are_read():
    model = Urdf(GANTRY.read_text())
    assert model.joints == ("turn", "lift", "wrist")
    assert model.limits["upper"].tolist() == [np.inf, 0.4, 2]
    assert model.limits["torque"].tolist() == [40, 150, 20]
    assert model.revolute.tolist() == [True, False, True]


def test_panda_has_its_known_number_of_base_parameters():
    model = build_model(load_scenario("mixed_arms").agents["panda"]["model"])
    rigid, rotors, friction = 43, 5, 14
    assert len(model.estimate) == rigid + rotors + friction


def test_xacro_with_arguments(tmp_path):
    opening = '<robot xmlns:xacro="http://ros.org/wiki/xacro" name="g">'
    opening += '<xacro:arg name="most" default="1"/>'
    text = GANTRY.read_text().replace('<robot name="gantry">', opening)
    (tmp_path / "g.xacro").write_text(text.replace('effort="40"', 'effort="${2 * $(arg most)}"'))
    model = f"agents.gantry.model={{path: {tmp_path}/g.xacro, xacro_args: {{most: 16}}}}"
    assert load_scenario(OTHER_ARMS, [model]).agents["gantry"]["limits"]["torque"][0] == 32


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.path=absent.urdf", "absent.urdf: No such file"),
        ("model.path=other_arms.yaml", "is not valid XML"),
        ("model.path=package://absent/arm.urdf", "found no package 'absent'"),
        ("model.joints=[turn, lyft]", "no movable joint 'lyft'; it has turn, lift"),
        ("output.matrix=null", "output.matrix: needed, as 3 x 2"),
        ("plant.parameters=[1]", "is for two_link and python models"),
        ("driver={preset: ros2_control}", "in place of plant"),
    ],
)
def test_bad_input_is_named(override, message):
    with pytest.raises(ConsensusError, match=message):
        load_scenario(OTHER_ARMS, [f"agents.gantry.{override}"])


def test_the_rounding_error_of_a_spanned_column_hides_no_later_one():
    a, b = np.random.default_rng(0).normal(size=(2, 20))
    assert _independent_columns(np.array((a, a + 1e-9 * b, b, a - b)).T).tolist() == [0, 2]
