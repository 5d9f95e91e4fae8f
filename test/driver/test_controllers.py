import pytest

from leaderless_consensus.driver.controllers import Controller, holders_of, manager_of
from test.driver.answers import JOINTS


def test_holders_are_those_that_move_the_joints_and_those_chained_before_them():
    controllers = [
        Controller("planner", "active", ("filter/joint1/position",)),
        Controller("filter", "active", ("pid/joint1/position",)),
        Controller("pid", "active", ("joint1/velocity",)),
        Controller("gripper", "active", ("finger/position",)),
        Controller("gains", "active", ("joint1/stiffness",)),
        Controller("spare", "inactive", ("joint2/position",)),
        Controller("effort", "active", ("joint1/effort",)),
    ]
    assert holders_of(controllers, "effort", JOINTS) == ["pid", "filter", "planner"]


@pytest.mark.parametrize(
    ("given", "manager"),
    [
        ({}, "controller_manager"),
        ({"command_topic": "/effort/commands"}, "/controller_manager"),
        ({"command_topic": "/lab/left/effort/commands"}, "/lab/left/controller_manager"),
        ({"controller_manager": "boss"}, "boss"),
        ({"controller_manager": None}, ""),
        ({"command_topic": "torques"}, ""),
    ],
)
def test_the_manager_is_the_one_beside_the_controller(given, manager):
    driver = {"command_topic": "effort/commands", "command_type": "array", **given}
    assert manager_of(driver) == manager
