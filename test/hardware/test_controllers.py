import pytest

from leaderless_consensus.hardware.controllers import ControllerInfo, manager_of, owners_of
from test.hardware.answers import JOINTS


def test_owners_are_those_that_move_the_joints_and_those_chained_before_them():
    controllers = [
        ControllerInfo("planner", "active", ("filter/joint1/position",)),
        ControllerInfo("filter", "active", ("pid/joint1/position",)),
        ControllerInfo("pid", "active", ("joint1/velocity",)),
        ControllerInfo("gripper", "active", ("finger/position",)),
        ControllerInfo("gains", "active", ("joint1/stiffness",)),
        ControllerInfo("spare", "inactive", ("joint2/position",)),
        ControllerInfo("effort", "active", ("joint1/effort",)),
    ]
    assert owners_of(controllers, "effort", JOINTS) == ["pid", "filter", "planner"]


@pytest.mark.parametrize("mode", ["trajectory_passthrough", "freedrive_mode", "motion_primitive"])
def test_a_mode_of_the_ur_driver_owns_the_arm_that_has_its_prefix(mode):
    controllers = [ControllerInfo(arm, "active", (f"{arm}_{mode}/x",)) for arm in ("left", "right")]
    assert owners_of(controllers, "effort", ["left_shoulder_pan_joint"]) == ["left"]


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
