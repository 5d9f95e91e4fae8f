"""The parameters of a trajectory controller: which are refused, and how they are restored."""

import contextlib
import re

import numpy as np
import pytest

from leaderless_consensus.hardware.controllers import HandOverError
from leaderless_consensus.hardware.trajectory_controller import TrajectoryController
from test.hardware.answers import JOINTS, ParameterAnswers, parameters

GAINS = np.array([[100.0, 50], [10, 5]])


def finish(calls, answers):
    with contextlib.suppress(StopIteration):
        request = next(calls)
        while True:
            answers.ask(request)
            request = calls.send(answers.answer())


def read(interface, changes):
    values = {k: x for k, x in (parameters(interface) | changes).items() if x is not None}
    controller, answers = TrajectoryController("jtc", JOINTS, interface), ParameterAnswers(values)
    finish(controller.read(), answers)
    return controller, answers


@pytest.mark.parametrize(
    ("interface", "changes", "words"),
    [
        ("position", {"interpolation_method": "none"}, "Write `interpolation_method: splines`"),
        ("position", {"joints": [*JOINTS, "finger"]}, "it has finger"),
        ("position", {"command_interfaces": ["velocity"]}, "gains.joint1.p is 0"),
        ("effort", {"command_interfaces": ["position", "effort"]}, "not effort alone"),
        ("effort", {"interpolate_from_desired_state": None}, "older than 4.22"),
        ("effort", {"state_publish_rate": 50.0}, "it is Humble's"),
        *(
            ("effort", {key: 0.1}, f"Write `{key}: 0.0`")
            for key in (
                "cmd_timeout",
                "constraints.goal_time",
                "constraints.joint2.trajectory",
                "gains.joint2.i",
                "gains.joint1.ff_velocity_scale",
                "gains.joint1.error_deadband",
            )
        ),
    ],
)
def test_a_dangerous_setting_is_refused(interface, changes, words):
    with pytest.raises(HandOverError, match=re.escape(words)):
        read(interface, changes)


def test_a_stock_controller_on_position_is_taken_as_it_is():
    controller, answers = read("position", {"constraints.joint1.trajectory": 0.2})
    finish(controller.tune(None), answers)
    assert answers.changes == []


def test_the_newest_controller_is_told_not_to_blend_trajectories():
    controller, answers = read("position", {"allow_trajectory_replacement": True})
    finish(controller.tune(None), answers)
    assert answers.values["allow_trajectory_replacement"] is False
    finish(controller.restore(holds_arm=True), answers)
    assert answers.values["allow_trajectory_replacement"] is True


@pytest.mark.parametrize("own", [0.0, 600.0])
def test_the_first_gains_are_restored_unless_they_would_drop_the_arm(own):
    controller, answers = read("effort", {f"gains.{joint}.p": own for joint in JOINTS})
    before = dict(answers.values)
    for gains in (GAINS, GAINS / 2):
        assert controller.differs(gains)
        finish(controller.tune(gains), answers)
        assert not controller.differs(gains)
    assert (answers.values["gains.joint2.p"], answers.values["gains.joint1.d"]) == (25, 5)
    finish(controller.restore(holds_arm=True), answers)
    assert (answers.values == before) == bool(own)
    finish(controller.restore(holds_arm=False), answers)
    assert answers.values == before


def test_gains_that_the_controller_refuses_are_an_error():
    controller, answers = read("effort", {})
    answers.refusal = "read-only"
    with pytest.raises(HandOverError, match="jtc refused new parameters: read-only"):
        finish(controller.tune(GAINS), answers)
