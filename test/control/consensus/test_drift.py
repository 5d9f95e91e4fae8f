"""An agent in a group whose motion drifts for ever."""

import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

from leaderless_consensus import Agent, Control, Limits, Output, TwoLink
from leaderless_consensus.control.consensus.drift import Drift
from leaderless_consensus.control.consensus.forecast import Forecast
from leaderless_consensus.control.consensus.instability import InstabilityDetector
from leaderless_consensus.control.consensus.message import Message
from leaderless_consensus.control.consensus.observer import Observer
from leaderless_consensus.control.settings import ObserverSettings
from test.motions import STEADY_TURN, basis, drifting_model, in_basis, ramp, rotation

REST = [0, 0], [0, 0]
seeds = st.integers(0, 10**6)


def idle(S0, eta0, matrix=None, **limits):
    settings = {"limits": Limits(**limits), "output": Output(matrix=matrix), "active": False}
    settings |= {"control": Control(adaptation="none"), "neighbours": {"other": 1}}
    return Agent(TwoLink(), S0=S0, eta0=eta0, rate=100, **settings)


def faults(results):
    return [(event.t, event.detail) for event in results.events if event.kind == "fault"]


@given(seeds, st.sampled_from([0, 1e4]))
def test_the_drift_is_found_in_any_basis_however_far_it_has_gone(seed, gone):
    rng = np.random.default_rng(seed)
    J = drifting_model(rng)
    T, z = basis(rng, len(J)), rng.normal(size=len(J)) + gone * np.eye(len(J))[0]
    assert Drift(in_basis(T, J), T @ z).update() == pytest.approx(
        T[:, 0] * J[0, 1] * z[1], rel=1e-4, abs=1e-5
    )
    J[0, 1] = 0
    assert not Drift(in_basis(T, J), T @ (z - gone * np.eye(len(J))[0])).update().round(9).any()


@pytest.mark.parametrize("S", [rotation(0.02), np.diag([1 / 300, 0]), np.diag([0.01, -0.01])])
def test_a_slow_swing_growth_or_decay_is_no_drift(S):
    assert not Drift(S, np.ones(2)).update().any()


@given(seeds, st.sampled_from([1, 100, 30_000]))
def test_rounding_is_never_taken_for_instability(seed, condition):
    rng = np.random.default_rng(seed)
    J = drifting_model(rng)
    S = in_basis(basis(rng, len(J), condition), J)
    observer = Observer(S, rng.normal(size=len(J)), 0, ObserverSettings())
    detector = InstabilityDetector(observer)
    for _ in range(4):
        observer.eta[...] *= 3
        assert not detector.update(900)


@pytest.mark.parametrize("network", [[], ["network={delay: 0.3, jitter: 0.1, loss: 0.5}"]])
@pytest.mark.parametrize(("mu1", "error"), [(0.3, 0.05), (2, 1)])
def test_an_unstable_proposal_that_gives_way_to_a_drift_stops_no_arm(run, network, mu1, error):
    listener = "edges=[{from: a, to: b}]", f"agents.b.S0=[[0, 1], [{error}, 0]]"
    results = run(STEADY_TURN, *listener, f"observer.mu1={mu1}", "trace_rate=5", *network)
    assert faults(results) == []
    assert results.summary["followed"]


@pytest.mark.parametrize("rate", [0.01, 0.1, 1])
def test_real_growth_near_a_drift_is_caught_before_it_has_tripled(rate):
    observer = Observer([[0, 1], [rate**2, 0]], [0, 1], 0, ObserverSettings())
    detector = InstabilityDetector(observer)
    for t in np.arange(0, np.log(3) / rate, 0.05):
        observer.advance(t)
        if detector.update(0.05):
            return
    pytest.fail("it was not caught")


def test_neighbours_are_still_heard_and_joined_far_from_the_start(run):
    fast = (
        "agents.a.eta0=[0, 8]",
        "agents.b.eta0=[0, 8]",
        "defaults.output.matrix=[[0.1, 0], [0, 0]]",
    )
    events = "events=[{at: 0, stop: b}, {at: 1, start: b}]", "duration=140", "rate=100"
    results = run(STEADY_TURN, *fast, *events, "trace_rate=1", "network={delay: 0.1, loss: 0.2}")
    assert results.series("a", "eta")[-1, 0] > 810  # 100 times the proposal
    assert not [event for event in results.events if event.t > 3]
    late = idle(ramp(), [0, 0.5])
    late.join(2)
    late.receive("other", Message(0, ramp(), np.array([43_200, 0.5]), running_for=86_400))
    late.step(1, *REST)
    assert pickle.loads(pickle.dumps(late)).observer.eta == pytest.approx([43_200.5, 0.5])


@pytest.mark.parametrize(
    ("S", "eta", "running_for"),
    [
        (ramp(), [1e5, 0.5], 60),  # it has had no time to get there
        (ramp(), [0, 200], 3600),
        (ramp(), [1e12, 0.5], 1e300),
        (ramp(), [np.nan, 0.5], 3600),
        (np.zeros((2, 2)), [200, 0], 3600),
        (rotation(0.1), [200, 0], 3600),
        (np.diag([0.1, 0]), [200, 0], 3600),
    ],
)
def test_a_size_that_no_drift_explains_is_still_malformed(S, eta, running_for):
    agent = idle(ramp(), [0, 0.5])
    agent.receive("other", Message(0, S, np.array(eta), running_for))
    assert agent.membership.neighbours[(), "other"].malformed == 1


@pytest.mark.parametrize("gone", [0, 3000])
@pytest.mark.parametrize(("gap", "agreed"), [(0.002, True), (0.05, False)])
def test_agreement_does_not_get_easier_as_the_motion_goes_on(gone, gap, agreed):
    observer = Observer(ramp(), [gone, 0.5], 1, ObserverSettings())
    observer.set_neighbour((1,), 1, Message(0, ramp(), np.array([gone, 0.5 + gap])))
    forecast = Forecast(observer)
    forecast.update(1, established=True)
    assert forecast.settled.item() == agreed


@settings(max_examples=15)
@given(seeds, st.sampled_from([30, 5000]))
def test_it_objects_to_a_limit_ahead_of_the_drift_however_far_and_says_when(seed, distance):
    rng = np.random.default_rng(seed)
    J, T, sign = block_diag(ramp(), rotation(rng.uniform(1, 3))), basis(rng, 4), rng.choice([-1, 1])
    z, rows = (
        np.array([0, sign * rng.uniform(0.1, 1), 0, 1]),
        np.array([[1, 0, 1, 0], [0, 1, 1, 0]]),
    )
    ahead, behind = ("upper", "lower")[::sign]
    objections = []
    for end in (None, sign * distance):
        limits = {ahead: [end, 3 * sign], behind: -3 * sign}
        agent = idle(in_basis(T, J), T @ z, rows @ np.linalg.inv(T), **limits)
        agent.step(0, *REST)
        assert agent.activate() == (end is None)
        objections.append(agent.objection)
    assert objections[0] == ""
    assert f"would take joint1 to its {ahead} limit of {sign * distance:.3f}" in objections[1]
    seconds = float(re.search(r"in about (\S+) s", objections[1])[1])
    assert sign * rows[0] @ expm(J * seconds) @ z == pytest.approx(distance, rel=0.05, abs=2.5)


def test_an_arm_stops_before_the_drift_takes_it_to_a_limit_and_the_other_goes_on(run):
    limits = "agents.a.limits.position.upper=[10, 2]", "agents.b.limits.position.upper=[null, 2]"
    results = run(STEADY_TURN, *limits, "duration=20", force=True)
    ((_, why),) = faults(results)
    assert why.startswith("motion_limit: the group's motion would take joint1")
    assert results.series("a", "q")[:, 0].max() < 10
    assert np.abs(results.series("a", "qd")[-1]).max() < 1e-3
    assert results.series("b", "q")[-1, 0] > 11
