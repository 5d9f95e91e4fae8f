"""An agent on a simulated arm, through each way of taking and leaving it."""

import numpy as np
import pytest

from leaderless_consensus import load_scenario
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.hardware.activation import Activation
from leaderless_consensus.hardware.handover import ArmStatus, HandOver
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.simulation.plants.plant import Plant
from test.hardware.answers import DRIVER, JOINTS, NOBODY, OURS, THEIRS, Answers, listing

TAKE, GIVE = ("switch", ["effort"], ["position"]), ("switch", ["position"], ["effort"])
SETTINGS = [
    "defaults.model.estimate=[0.64, 1.1, 0.08, 0.64, 0.32]",
    "defaults.plant.disturbance=null",
    "agents.arm1.plant.disturbance=null",
    "defaults.limits={torque: 60, torque_rate: 900, velocity: 2, tracking_error: 0.25}",
    "agents.arm1.S0=[[0, 1], [-1, 0]]",
]


class Lab:
    """The arm gets the last command while the effort controller is active, and is else braked."""

    def __init__(self, answers, **driver):
        scenario = load_scenario("five_arms_composite", SETTINGS)
        config = {**scenario.agent_config("arm1"), "neighbours": {}, "driver": driver}
        self.agent, self.plant = build_agent(config), Plant(scenario, ["arm1"])
        self.answers, self.handover = answers, HandOver(answers, {**DRIVER, **driver}, 0.04)
        self.activation = Activation(self.agent, self.handover)
        self.t, self.command = 0.0, np.zeros(2)
        self.by_hand, self.sign, self.alone, self.lifts = False, 1, True, 0
        self.arm = ArmStatus(True, True, True)
        self.run(0.7)

    def run(self, seconds):
        log = []
        for _ in range(round(200 * seconds)):
            self.t += 0.005
            command = self.agent.step(self.t, *self.plant.measure())
            self.command = command if self.activation.should_publish else self.command
            self.activation.poll(self.t, self.arm, alone=self.alone)
            states = {one.name: one.state for one in self.answers.now or ()}
            on = self.by_hand or states.get("effort") == "active"
            self.plant.braked = set() if on else {"arm1"}
            lift = self.lifts * self.agent.model.gravity_torque(self.plant.state[0])
            self.plant.advance(self.t, 0.005, self.sign * self.command + lift)
            log.append([*self.plant.state, self.command])
        return np.array(log).swapaxes(0, 1)

    def activate(self):
        self.activation.activate("")
        for _ in range(1000):
            if not self.activation.activating:
                return self.activation.refusal
            self.run(0.01)
        raise AssertionError("no answer")

    def follow(self):
        assert self.activate() == ""
        assert np.abs(self.run(1)[1][-1]).max() > 0.1
        return self


def test_the_holding_torque_flows_before_the_switch_and_the_arm_stays():
    lab = Lab(Answers(after=[OURS]))
    lab.activation.activate("")
    q = lab.run(0.5)[0]
    assert lab.answers.changes == [TAKE]
    assert np.ptp(q, axis=0).max() < 1e-3
    assert lab.activate() == ""
    assert lab.agent.following


def test_a_controller_is_loaded_and_configured_and_its_order_taken():
    after = [listing("unconfigured"), THEIRS, OURS]
    lab = Lab(Answers(listing(""), after, joints=JOINTS[::-1])).follow()
    assert lab.answers.changes == [("load", ["effort"], []), ("configure", ["effort"], []), TAKE]
    assert lab.handover.controllers.joint_order == [1, 0]


def test_the_joints_are_read_again_after_a_reload_that_no_list_has_shown():
    lab = Lab(Answers())
    lab.answers.joints = JOINTS[::-1]
    lab.handover.refresh_soon()
    lab.run(0.05)
    assert lab.handover.controllers.joint_order == [1, 0]


def test_activation_waits_for_a_guard_whose_torques_do_not_reach_the_arm():
    lab = Lab(Answers(after=[OURS]))
    lab.arm = ArmStatus(True, False, True)
    lab.activation.activate("")
    lab.run(1)
    assert lab.answers.changes == []
    lab.arm = ArmStatus(True, True, True)
    lab.run(0.2)
    assert lab.answers.changes == []  # the agent's own holding torque comes first
    lab.follow()
    assert lab.answers.changes == [TAKE]


@pytest.mark.parametrize(("now", "words"), [(THEIRS, "does not confirm"), (OURS, "guard holds")])
def test_activation_is_refused_if_the_guard_never_lets_go(now, words):
    lab = Lab(Answers())
    lab.arm, lab.answers.now = ArmStatus(True, False, True), now
    assert words in lab.activate()
    assert lab.answers.changes == []


@pytest.mark.parametrize(
    ("answers", "driver", "words"),
    [
        ({"now": listing("")}, {}, "prints the spawner command"),
        ({"now": listing("unconfigured")}, {}, "could not be configured"),
        ({"now": listing(kind="velocity")}, {}, "commands velocity, and not effort"),
        ({"now": listing(joints=["joint1", "knee"])}, {}, "lacks joint2 and has knee"),
        ({"now": None, "joints": ["joint1"]}, {}, "lacks joint2"),
        ({"now": None}, {"controller_manager": "boss"}, "boss does not answer"),
        ({}, {}, "refused to activate effort"),
        ({"after": [NOBODY, THEIRS]}, {}, "refused to activate effort"),
    ],
)
def test_a_refusal_gives_its_reason_and_leaves_the_arm_as_it_was(answers, driver, words):
    lab = Lab(Answers(**answers), **driver)
    before = lab.answers.now
    assert words in lab.activate()
    lab.run(2)
    assert lab.answers.now == before
    assert lab.agent.idle
    assert not lab.agent.fault


@pytest.mark.parametrize("fault", [False, True])
def test_the_arm_is_given_back_once_it_is_at_rest(fault):
    lab = Lab(Answers(after=[OURS, THEIRS, OURS])).follow()
    lab.agent.stop(Fault("group_stop", "")) if fault else lab.activation.deactivate()
    while len(lab.answers.changes) < 2 and lab.t < 10:
        speed = np.abs(lab.plant.state[1]).max()
        lab.run(0.005)
    assert lab.answers.changes == [TAKE, GIVE]
    assert speed < 0.01
    lab.run(0.1)
    assert lab.agent.idle
    assert not lab.handover.returning
    assert bool(lab.agent.fault) == fault
    lab.agent.reset()
    lab.follow()


def test_a_refused_return_keeps_the_hold_and_is_tried_again():
    lab = Lab(Answers(after=[OURS, NOBODY, OURS, THEIRS])).follow()
    lab.activation.deactivate()
    lab.run(4)
    assert lab.answers.changes == [TAKE, GIVE, ("switch", ["effort"], []), GIVE]
    assert [e.kind for e in lab.agent.events] == ["taken", "not_returned", "returned"]


def test_a_failing_hold_gives_the_arm_back_at_once():
    lab = Lab(Answers(after=[OURS, THEIRS]))
    lab.sign, start = -1, lab.plant.state[0].copy()
    assert lab.activate().startswith("runaway")
    lab.run(0.1)
    assert lab.answers.changes == [TAKE, GIVE]
    assert np.abs(lab.plant.state[0] - start).max() < 0.1


@pytest.mark.parametrize("setting", [False, True])
def test_a_wrong_gravity_setting_is_refused(setting):
    lab = Lab(Answers(after=[OURS, THEIRS]), compensates_gravity=setting)
    lab.lifts = not setting
    assert "check driver.compensates_gravity" in lab.activate()
    lab.run(1)
    assert lab.answers.changes == [TAKE, GIVE]


def test_a_controller_that_comes_back_after_a_jog_holds_the_arm_where_it_stands():
    lab = Lab(Answers(after=[OURS]), resumes=True).follow()
    lab.answers.now = NOBODY
    lab.run(0.5)
    assert str(lab.agent.fault) == "controller_lost: someone deactivated effort"
    lab.plant.state = np.array([lab.plant.state[0] + 0.3, [0, 0]])
    waiting = lab.run(5)[2]
    assert np.ptp(waiting[20:], axis=0).max() < 1e-9
    lab.answers.now = OURS
    q, _, tau = lab.run(3)
    assert np.ptp(q, axis=0).max() < 1e-3
    assert np.abs(tau - waiting[-1]).max() < 0.1
    assert lab.answers.changes == [TAKE]
    assert not lab.agent.idle


def test_an_arm_left_to_nobody_goes_to_its_earlier_controller():
    lab = Lab(Answers(after=[OURS, THEIRS, OURS])).follow()
    lab.answers.now = NOBODY
    lab.run(0.2)
    lab.answers.now = listing("active", "active")
    lab.run(0.2)
    assert lab.answers.changes[1:] == [("switch", ["position"], []), ("switch", [], ["position"])]


def test_a_second_controller_on_the_joints_gets_the_arm():
    lab = Lab(Answers(after=[OURS, THEIRS])).follow()
    lab.answers.now = listing("active", "active")
    lab.run(0.2)
    assert lab.agent.fault.detail == "someone activated position beside effort"
    assert lab.answers.changes[1:] == [("switch", [], ["effort"])]


def test_an_arm_that_is_switched_by_hand_is_held_and_later_given_back():
    lab = Lab(Answers(after=[THEIRS]))
    lab.answers.now = OURS
    assert np.ptp(lab.run(1)[0], axis=0).max() < 1e-3
    lab.follow().activation.deactivate()
    lab.run(2)
    assert lab.answers.changes == [GIVE]


def test_an_idle_agent_leaves_the_topic_to_another_publisher():
    lab = Lab(Answers())
    lab.alone = False
    lab.run(0.1)
    lab.answers.now = OURS
    lab.run(0.2)
    assert not lab.activation.should_publish


@pytest.mark.parametrize("switched_on", [True, False])
def test_with_no_manager_activation_succeeds_only_if_the_arm_follows(switched_on):
    lab = Lab(Answers(None, joints=None))
    assert not lab.activation.should_publish
    lab.activation.activate("")
    lab.run(0.02)
    lab.by_hand = switched_on
    assert lab.activate().partition(":")[0] == ("" if switched_on else "no_response")


@pytest.mark.parametrize("found", [THEIRS, listing("unconfigured"), listing(kind="velocity")])
@pytest.mark.parametrize("alone", [True, False])
def test_an_idle_agent_asks_its_guard_for_the_topic_only_if_it_will_send(found, alone):
    lab = Lab(Answers(found))
    lab.alone = alone
    lab.run(0.1)
    assert lab.activation.would_stand_by(ready=alone) == lab.activation.should_publish
    assert lab.activation.should_publish == (alone and found is THEIRS)


def test_a_driver_that_cannot_take_the_arm_back_is_not_given_it():
    lab = Lab(Answers(after=[OURS]), gives_back=False).follow()
    lab.activation.deactivate()
    assert np.abs(lab.run(3)[1][-1]).max() < 1e-3
    assert lab.answers.changes == [TAKE]
    assert not lab.agent.idle


@pytest.mark.parametrize(("lost", "refusal"), [(1, ""), (2, "did not answer a request (joints)")])
def test_a_lost_request_for_the_joints_is_repeated_once(lost, refusal):
    lab = Lab(Answers(after=[OURS]))
    answers, losses = lab.answers, iter(range(lost))

    def ask(request):
        Answers.ask(answers, request)
        if request.kind == "joints" and next(losses, None) is not None:
            answers._answer = None

    answers.ask = ask
    assert refusal in lab.activate()
    assert lab.agent.following == (not refusal)
