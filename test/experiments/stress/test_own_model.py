"""`stress` gives a user's model the flaws that suit it."""

import json

import numpy as np
import pytest

from leaderless_consensus import ConsensusError, load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.experiments.stress.stress import trials
from test.own_classes import OWN_LAW, OWN_MODEL, flags, own_pair

ON_DRIVERS = [
    "defaults.plant=null",
    "defaults.driver={preset: ros2_control, compensates_gravity: false}",
    "defaults.limits={torque: 60, velocity: 3}",
]


@pytest.mark.parametrize(
    ("overrides", "cases", "keys"),
    [
        ([], "sensing push", set()),
        (["defaults.plant.friction.viscous=1"], "friction sensing push", {"friction"}),
        (
            ["defaults.plant.armature=0.1"],
            "rotor friction elastic sensing push",
            {"friction", "armature", "elasticity"},
        ),
        (["defaults.control.interface=position"], "sensing push late slow ringing", set()),
        ([*ON_DRIVERS, "defaults.model.estimate=[1, 1, 0.1, 1, 1]"], "sensing push", set()),
    ],
)
def test_the_cases_follow_what_the_plant_has(tmp_path, overrides, cases, keys):
    planned = dict(trials(load_scenario(own_pair(tmp_path), [OWN_MODEL, *overrides])))
    assert list(planned) == ["as written", *cases.split(), "all"]
    (tmp_path / "all.yaml").write_text(planned["all"].scenario.to_yaml())
    flawed = load_scenario(tmp_path / "all.yaml")
    assert set(flawed.agents["left"]["plant"]) & {"friction", "armature", "elasticity"} == keys
    assert len(flawed.plant_events("left")) == 1


def test_the_push_is_a_tenth_of_each_joints_limit(tmp_path):
    overrides = [OWN_MODEL, "defaults.limits.torque=[9000, 40]"]
    planned = dict(trials(load_scenario(own_pair(tmp_path), overrides)))
    assert planned["push"].scenario.plant_events("left")[0]["push"]["torque"] == [900, 4]


def test_a_guessed_limit_covers_the_motion_of_an_arm_that_starts_hanging(tmp_path):
    hanging = "defaults.plant.q0=[-1.5708, 0]"
    scales = dict(trials(load_scenario(own_pair(tmp_path), [OWN_MODEL, hanging])))["push"].scales
    assert (scales["left"].limit > 3 * 9.8 * np.array([0.6 + 0.3, 0.3])).all()  # stretched out


def test_a_driver_with_no_estimate_cannot_be_simulated(tmp_path):
    overrides = [OWN_MODEL, *ON_DRIVERS, "defaults.control.interface=position"]
    with pytest.raises(ConsensusError, match=r"needs its model\.estimate"):
        trials(load_scenario(own_pair(tmp_path), overrides))


def test_the_workers_find_the_classes(run, tmp_path, capsys):
    path, overrides = own_pair(tmp_path), (OWN_MODEL, OWN_LAW, "duration=0.5")
    assert main(["stress", path, "--json", *flags(*overrides)]) == 0
    found = json.loads(capsys.readouterr().out)["cases"]["as written"]["tracking_error"]
    assert found == run(path, *overrides).summary["tracking_error"]
