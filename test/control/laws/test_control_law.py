"""A user's law gives the whole torque, and a user's error never reaches the arm."""

import copy
import inspect

import numpy as np
import pytest

from leaderless_consensus import (
    Agent,
    ConsensusError,
    Control,
    ControlLaw,
    Limits,
    TwoLink,
    load_scenario,
)
from leaderless_consensus.simulation.plants.plant import Plant
from test.support import PAIR, paper_matrices

THETA = np.array([0.9, 1.2, 0.2, 0.6, 0.3])
START = {"S0": [[0, 1], [-1, 0]], "eta0": [0.2, 0], "rate": 200}


class SlotineLi(ControlLaw):
    def __init__(self, model, gain=20):
        super().__init__(model)
        self.gain = gain

    def torque(self, h, q, qd, q_d, qd_d, qdd_d):
        qd_r, qdd_r = qd_d - 5 * (q - q_d), qdd_d - 5 * (qd - qd_d)
        Y = self.model.regressor(q, qd, qd_r, qdd_r)
        self.parameters -= h * Y.T @ (qd - qd_r)
        return Y @ self.parameters - self.gain * (qd - qd_r)


def drive(agent, seconds, each_step=lambda t: None):
    plant, states = Plant(load_scenario(PAIR), ["left"]), []
    for t in np.arange(0, seconds, 0.005):
        each_step(t)
        command = agent.step(t, *plant.state)
        states.append([*plant.state, command])
        plant.advance(t, 0.005, command)
    return np.array(states).swapaxes(0, 1)


def line_of(function, offset):
    return f"{__file__}:{inspect.getsourcelines(function)[1] + offset}: "


def test_slotine_and_li_s_lyapunov_function_falls():
    agent, values = Agent(TwoLink(), control=Control(adaptation=SlotineLi, K=40), **START), []

    def record(t):
        (q, qd), (q_d, _, qd_d, _) = agent.state, agent.target
        s, error = qd - qd_d + 5 * (q - q_d), agent.parameters - THETA
        values.append(s @ paper_matrices(THETA, q, qd)[0] @ s + error @ error)

    drive(agent, 10, record)
    assert np.diff(values[1::10]).max() < 1e-3
    assert values[-1] < values[1] / 2
    assert np.abs(agent.state[0] - agent.target[0]).max() < 5e-3


def test_it_gets_its_arguments_and_the_limits_and_no_added_feedback():
    control = Control(adaptation=SlotineLi, args={"gain": 7}, K=40)
    agent = Agent(TwoLink(), control=control, limits=Limits(torque=[30, 1]), **START)
    assert agent.step(0, [0, 0], [0, 0]) == pytest.approx([7 * 5 * 0.2, -1])
    assert (copy.deepcopy(agent).step(1, [0, 1], [0, 0]) == agent.step(1, [0, 1], [0, 0])).all()


@pytest.mark.parametrize("culprit", ["law", "model"])
@pytest.mark.parametrize("estimate", [0 * THETA, 0.8 * THETA])
def test_an_exception_names_its_line_and_the_arm_is_held(culprit, estimate):
    broken = set()

    def fail(part):
        if part in broken:
            np.linalg.inv(np.zeros((2, 2)))

    class Law(SlotineLi):
        def torque(self, *arguments):
            fail("law")
            return super().torque(*arguments)

    class Arm(TwoLink):
        def regressor(self, *arguments):
            fail("model")
            return super().regressor(*arguments)

    agent = Agent(Arm(estimate=estimate), control=Control(adaptation=Law), **START)
    q, qd, _ = drive(agent, 9, lambda t: t > 3 and broken.add(culprit))
    assert agent.fault.kind == "law_failed"
    assert agent.fault.detail == line_of(fail, 2) + "LinAlgError: Singular matrix"
    assert np.ptp(q[600:], axis=0).max() < 0.05
    assert np.abs(qd[-1]).max() < 1e-3


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (None, "Odd.torque gave None, and not the shape (2,)"),
        ([1, 2, 3], "shape (3,)"),
        ([np.nan, 0], "no usable torque"),
    ],
)
def test_a_wrong_result_is_a_fault(result, words):
    law = type("Odd", (ControlLaw,), {"torque": lambda *_: result})
    agent = Agent(TwoLink(), control=Control(adaptation=law, K=40), **START)
    assert np.isfinite(agent.step(0, [0, 0], [0, 0])).all()
    assert words in agent.fault.detail


class Forgetful(SlotineLi):
    def __init__(self, model):
        pass


@pytest.mark.parametrize(
    ("control", "words"),
    [
        (Control(adaptation=SlotineLi, args={"gian": 1}), "unexpected keyword argument 'gian'"),
        (Control(adaptation=ControlLaw), "abstract"),
        (Control(adaptation=Forgetful), "must call super"),
        (Control(adaptation=dict), "subclass of ControlLaw"),
        (Control(args={"gain": 1}), "composite takes none"),
    ],
)
def test_a_law_that_cannot_be_made_is_refused(control, words):
    with pytest.raises(ConsensusError, match=words):
        Agent(TwoLink(), control=control, **START)


def test_a_law_sees_the_attributes_of_a_user_s_model():
    model = type("Arm", (TwoLink,), {"bias": np.array([1.0, 2])})()
    law = type("Constant", (ControlLaw,), {"torque": lambda self, *_: self.model.bias})
    agent = Agent(model, control=Control(adaptation=law, K=40), **START)
    assert copy.deepcopy(agent).step(0, [0, 0], [0, 0]).tolist() == [1, 2]


def test_a_law_that_oscillates_is_a_fault_and_the_hold_keeps_its_gains():
    class TooStiff(ControlLaw):
        def torque(self, h, q, qd, q_d, qd_d, qdd_d):
            return -2000 * (q - q_d) - 140 * (qd - qd_d)

    agent = Agent(
        TwoLink(), control=Control(adaptation=TooStiff), limits=Limits(torque=60), **START
    )
    q, qd, _ = drive(agent, 6)
    assert str(agent.fault).startswith("oscillation")
    assert "your law" in agent.fault.detail
    assert (agent.arm.backoff.sqrt_K_scale == 1).all()
    assert np.abs(q).max() < 1
    assert np.abs(qd[-1]).max() < 1e-2
