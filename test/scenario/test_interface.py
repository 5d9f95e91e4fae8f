"""The keys and the URDFs that an arm needs, by whether it takes torques or positions."""

import re

import numpy as np
import pytest

from leaderless_consensus import ConsensusError, check, load_scenario
from leaderless_consensus.simulation.plants.plant import Plant
from test.description.arms import ARM, case
from test.support import PAIR, needs_arms

LEFT = "agents.left.control.interface=position"
ALL = "defaults.control.interface=position"
ON_DRIVER = "defaults.plant=null", "defaults.driver={}"


@pytest.fixture
def bare(tmp_path):
    """Overrides for a URDF with no inertias and no effort limits, as industrial arms have."""
    text = re.sub(r"<inertial>.*?</inertial>", "", ARM, flags=re.DOTALL)
    (tmp_path / "bare.urdf").write_text(re.sub(r'effort="\d+"', 'effort="0"', text))
    return "tilted-gravity", f"defaults.model.path={tmp_path}/bare.urdf"


@needs_arms
@pytest.mark.parametrize("where", [(), ON_DRIVER])
def test_a_urdf_without_inertias_does_for_positions_and_not_for_torques(bare, where):
    found = check(case(*bare, *where, ALL))
    assert (found["refusals"], found["warnings"]) == ([], [])
    with pytest.raises(ConsensusError, match=r"model.path.*no <inertial>.*interface: position"):
        case(*bare, *where)


@needs_arms
def test_a_link_without_inertia_weighs_as_a_rod(bare):
    keys = "defaults.plant={servo: {stiffness: 1000}, q0: [0, 0]}", "defaults.model.gravity=9.81"
    scenario = case(*bare, ALL, *keys)
    plant = Plant(scenario, [next(iter(scenario.agents))])
    for step in range(int(scenario.rate)):
        plant.advance(step / scenario.rate, 1 / scenario.rate, np.zeros(2))
    # The upper arm is 0.4 m at 10 kg/m. The last link has no length, and is 0.4 kg at the elbow.
    assert 1000 * plant.state[0] == pytest.approx((9.81 * (4 * 0.2 + 0.4 * 0.4), 0), abs=0.01)


@needs_arms
def test_each_arm_of_a_mixed_group_takes_the_defaults_that_it_can_use(tmp_path):
    for_panda = [
        *(f"defaults.{key}={[50] * 7}" for key in ("control.K", "limits.torque")),
        f"defaults.internal_model.sinusoids={[1] * 7}",
        f"defaults.plant.torque_gain={[0.9] * 7}",
    ]
    for_ur5 = "agents.ur5.control.interface=position", f"defaults.plant.servo.delay={[0.03] * 6}"
    scenario = load_scenario("mixed_arms", [*for_panda, *for_ur5])
    alone = load_scenario("mixed_arms", [*for_panda, "agents.ur5=null", "edges=[]"])
    assert scenario.agents["panda"] == alone.agents["panda"]
    assert scenario.agents["ur5"]["plant"]["servo"]["delay"] == [0.03] * 6
    assert not [advice for advice in check(scenario)["advice"] if "ignores" in advice]
    (tmp_path / "saved.yaml").write_text(scenario.to_yaml())
    assert load_scenario(tmp_path / "saved.yaml").data == scenario.data


def test_a_torque_key_that_was_meant_for_a_position_arm_is_pointed_out_and_not_enforced():
    found = check(load_scenario(PAIR, [LEFT, "agents.left.limits.torque=0.01"]))
    assert not found["refusals"]
    assert "left takes positions, so it ignores limits.torque." in found["advice"]
    advice = check(load_scenario(PAIR, [ALL]))["advice"]
    assert "right takes positions, so it ignores control.K, control.alpha." in advice


def test_a_run_on_positions_is_no_warm_start_for_torques(run):
    folder = run(PAIR, LEFT, "duration=0.1").folder
    with pytest.raises(ConsensusError, match="left took positions in that run"):
        load_scenario(PAIR, [f"defaults.control.warm_start={folder}"])


def test_a_default_servo_that_no_arm_can_use_is_refused():
    with pytest.raises(ConsensusError, match=r"defaults.plant.servo.*interface: position"):
        load_scenario(PAIR, ["defaults.plant.servo.delay=0.1"])
