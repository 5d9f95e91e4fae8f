"""An agent that plans trajectories, through each way of taking and leaving its arm.

Each test writes out the controller's answers. test/ros/ros2_control has the real controller.
"""

import numpy as np
import pytest

from leaderless_consensus.hardware.handover import ArmStatus
from leaderless_consensus.hardware.trajectory_activation import TrajectoryActivation
from leaderless_consensus.hardware.trajectory_handover import TrajectoryHandOver
from leaderless_consensus.hardware.trajectory_watch import FOREIGN_COMMAND, ControllerState
from test.control.trajectory.rig import RATE, Rig
from test.hardware.answers import DRIVER, NOBODY, OURS, THEIRS, ParameterAnswers, parameters

TAKE, GIVE = ("switch", ["effort"], ["position"]), ("switch", ["position"], ["effort"])
SET = ("set", [], [])
SAG = np.array((0.004, -0.002))


class Lab(Rig):
    """The controller's states echo the last plan that was sent, with `changes` made to them."""

    measured_effort = None

    def __init__(self, interface, now=OURS, after=()):
        plant = {"trajectory_rate": 100} | ({"servo": {}} if interface == "position" else {})
        super().__init__(interface, plant, "agents.arm.limits.tracking_error=0.25")
        self.agent.release()
        self.answers = ParameterAnswers(parameters(interface), now, after)
        driver = {**DRIVER, "command_type": "trajectory"}
        self.handover = TrajectoryHandOver(self.answers, driver, self.control)
        self.activation = TrajectoryActivation(self.agent, self.handover, self, 1 / RATE)
        self.sent, self.changes, self.blocked = [], {}, True
        self.watch(0.7)

    def align(self, reference):
        return reference

    def watch(self, seconds):
        return self.run(seconds, after_step=self._poll)

    def _poll(self):
        self.activation.after_step(self.t)
        if not self.agent.idle:
            self.sent.append(self.agent.trajectory)
        self.activation.poll(self.t, ArmStatus(True, True, True), alone=True)
        reference = self.sent[-1].at(self.t)[:2] if self.sent else np.array((SAG, 0 * SAG))
        state = ControllerState(self.t, reference, reference - self.plant.state)
        silent = self.changes is None or self.handover.controllers.inactive
        self.activation.watch_controller(self.t, None if silent else state._replace(**self.changes))

    def activate(self):
        self.activation.activate("")
        for _ in range(1000):
            if not self.activation.activating:
                return self.activation.refusal
            self.blocked = self.blocked and not self.agent.following
            self.watch(0.01)
        raise AssertionError("no answer")

    def follow(self):
        assert self.activate() == ""
        assert np.abs(self.watch(2).qd[-1]).max() > 0.1
        return self

    def assert_left(self, fault):
        assert self.agent.fault.kind == fault
        count = len(self.sent)
        self.watch(0.5)
        assert self.agent.idle
        assert len(self.sent) == count


def test_an_active_controller_is_shared_and_its_reference_is_kept():
    lab = Lab("position")
    assert not lab.sent
    lab.follow()
    assert lab.sent[0].points[0] == pytest.approx(np.tile(SAG, (3, 1)))
    lab.activation.deactivate()
    lab.watch(1)
    assert lab.agent.idle
    assert not lab.sent[-1].points[1].any()
    assert lab.answers.changes == []


def test_gains_are_set_on_both_sides_of_the_switch_and_restored_after_the_return():
    lab = Lab("effort", THEIRS, [OURS, THEIRS]).follow()
    assert lab.answers.changes == [SET, TAKE, SET]
    assert lab.answers.values["gains.joint2.p"] == lab.control.pid_gains[0, 1]
    lab.activation.deactivate()
    lab.watch(2)
    assert lab.answers.changes[3:] == [GIVE, SET]
    assert lab.answers.values == parameters("effort")
    assert not lab.handover.returning


@pytest.mark.parametrize(("factor", "trusted"), [(1.2, True), (0, False), (3, False)])
def test_the_first_efforts_are_the_measured_ones_if_they_look_like_the_arm_s_weight(
    factor, trusted
):
    lab = Lab("effort", THEIRS, [OURS])
    weight = lab.agent.model.gravity_torque(np.zeros(2))
    lab.measured_effort = factor * weight
    lab.activation.activate("")
    lab.watch(0.5)
    assert lab.sent[0].efforts[-1] == pytest.approx(factor * weight if trusted else weight)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (None, "publishes no controller_state"),
        ({"reference": np.array((SAG, SAG))}, "is following a trajectory"),
        ({"reference": np.array(((0.3, 0), (0, 0)))}, "0.300 rad from where"),
        ({"speed_scaling": 0}, "protective_stop"),
        ({"t": -5}, "clock_offset"),
    ],
)
def test_nothing_is_sent_to_a_controller_that_is_not_ready(changes, words):
    lab = Lab("position")
    lab.changes = changes
    lab.watch(0.6)
    assert words in lab.activate()
    assert not lab.sent


def test_nothing_is_sent_or_changed_under_a_dangerous_setting():
    lab = Lab("effort", THEIRS)
    lab.answers.values["cmd_timeout"] = 0.5
    assert "Write `cmd_timeout: 0.0`" in lab.activate()
    assert (lab.sent, lab.answers.changes) == ([], [])


def test_it_yields_at_once_to_someone_else_s_command():
    lab = Lab("position").follow()
    lab.activation.lose_control(FOREIGN_COMMAND)
    lab.assert_left("foreign_command")
    assert "foreign_command" in lab.activate()


def test_it_sends_nothing_more_once_a_tolerance_has_tripped_and_gives_the_arm_back():
    lab = Lab("effort", THEIRS, [OURS, THEIRS]).follow()
    lab.changes = {"reference": np.array((lab.plant.state[0] - 0.01, (0, 0)))}
    lab.watch(1 / RATE)
    lab.assert_left("path_tolerance")
    lab.watch(1.5)
    assert GIVE in lab.answers.changes


def test_it_sends_nothing_after_a_long_stall():
    lab = Lab("position").follow()
    count = len(lab.sent)
    lab.run(0.5, stalled=True)
    lab.watch(0.1)
    lab.assert_left("stalled")
    assert len(lab.sent) == count


def test_a_protective_stop_is_named_and_the_last_command_is_where_the_arm_stands():
    lab = Lab("position").follow()
    lab.blocked = True
    q = lab.watch(1.2).q[-1]
    lab.assert_left("protective_stop")
    assert lab.sent[-1].points[0, -1] == pytest.approx(q, abs=5e-3)


@pytest.mark.parametrize(("before", "switches"), [([], []), ([THEIRS], [["effort"], ["position"]])])
def test_a_lost_controller_is_replaced_only_if_the_arm_was_taken_from_another(before, switches):
    lab = Lab("position", *before, after=[OURS, THEIRS]).follow()
    lab.answers.now = NOBODY
    lab.watch(0.5)
    lab.assert_left("controller_lost")
    assert [activated for _, activated, _ in lab.answers.changes] == switches


def test_an_arm_without_a_controller_manager_is_driven_too():
    lab = Lab("position", now=None).follow()
    lab.activation.deactivate()
    lab.watch(1)
    assert lab.agent.idle
    assert not lab.agent.fault
