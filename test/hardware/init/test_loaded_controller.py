"""Controllers are told apart by their parameters, as their makers' sources declare them."""

import pytest

from leaderless_consensus.hardware.init.loaded_controller import PARAMETERS, recognise

COMMON = {"joints": ["a", "b"], "command_interfaces": ["effort"], "allow_partial_joints_goal": None}
HUMBLE = {**COMMON, "state_publish_rate": 50.0}
JAZZY = {**COMMON, "interpolate_from_desired_state": None}


def read(parameters):
    asked = {name: value for name, value in parameters.items() if PARAMETERS.fullmatch(name)}
    return recognise("/node", asked, active=False)


@pytest.mark.parametrize(
    ("parameters", "takes_efforts"),
    [(JAZZY, True), (HUMBLE, False), (COMMON, False), ({**HUMBLE, **JAZZY}, False)],
    ids=["4.22", "Humble", "4.21", "Humble with a later file"],
)
def test_only_a_recent_release_takes_efforts(parameters, takes_efforts):
    assert read(parameters).takes_efforts == takes_efforts


@pytest.mark.parametrize(("second", "has_gains"), [(50.0, True), (0.0, False), (None, False)])
def test_every_joint_needs_a_spring(second, has_gains):
    gains = {"gains.a.p": 600.0, "gains.b.p": second, "gains.b.d": 5.0}
    assert read({**JAZZY, **gains}).has_gains == has_gains


def test_position_with_velocity_is_position():
    assert read({**JAZZY, "command_interfaces": ["velocity", "position"]}).interface == "position"


@pytest.mark.parametrize(
    "parameters",
    [
        {"joints": ["a"], "state_interfaces": ["position"]},
        {"joints": ["a"], "command_interfaces": ["position"]},
        {**JAZZY, "joints": []},
        {"joints": "a", "interface_name": "effort"},
    ],
    ids=["UR's passthrough", "admittance", "no joints", "not a list"],
)
def test_other_nodes_are_not_taken_for_one(parameters):
    assert read(parameters) is None
