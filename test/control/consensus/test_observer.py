"""The observer, and what it does with the messages of a real network."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus import Agent, Control, TwoLink
from leaderless_consensus.control.consensus.message import Message

ROTATION = np.array([[0, 2.0], [-2, 0]])
REST = [0, 0], [0, 0]


def agent(S0=ROTATION, eta0=(1, 0), neighbours=()):
    weights, control = dict.fromkeys(neighbours, 1), Control(K=20, adaptation="none")
    return Agent(TwoLink(), S0=S0, eta0=eta0, rate=100, neighbours=weights, control=control)


def truth(t, lead=0.0):
    return Message(t + lead, ROTATION, scipy.linalg.expm(ROTATION * t) @ [1, 0], t)


def follow(messages_at, seconds=12, listener=None, start=0):
    listener = listener or agent(np.zeros((2, 2)), (0, 0), ["leader"])
    for step in range(100 * start, 100 * (start + seconds) + 1):
        for message in messages_at(step / 100):
            listener.receive("leader", message, now=step / 100)
        listener.step(step / 100, *REST)
    return listener, listener.membership.neighbours[(), "leader"]


def test_alone_it_follows_the_exact_flow_at_uneven_steps():
    alone = agent()
    for t in np.r_[0, np.cumsum(np.random.default_rng(0).uniform(0.001, 0.03, 2000))]:
        alone.step(t, *REST)
    assert alone.observer.eta == pytest.approx(truth(t).eta, abs=1e-10)


def test_late_repeated_and_reordered_messages_do_no_harm():
    rng = np.random.default_rng(0)
    listener, neighbour = follow(lambda t: [truth(t - age) for age in rng.uniform(0.1, 0.5, 2)] * 2)
    assert listener.observer.eta == pytest.approx(truth(12).eta, abs=1e-8)
    assert neighbour.outdated > 2400
    assert neighbour.malformed == 0


MALFORMED = {
    "size": lambda t: Message.from_array(np.ones(5), 2),
    "empty": lambda t: Message.from_array(np.ones(0), 2),
    "shape": lambda t: truth(t)._replace(eta=np.ones(3)),
    "nan": lambda t: truth(t)._replace(eta=np.array([np.nan, 0])),
    "nan stamp": lambda t: truth(t)._replace(stamp=np.nan),
    "absurd": lambda t: truth(t)._replace(S=1e6 * ROTATION),
    "future": lambda t: truth(t, lead=3600),
}


@pytest.mark.parametrize("kind", MALFORMED)
def test_a_malformed_message_is_dropped_and_counted(kind):
    clean, _ = follow(lambda t: [truth(t)], 1)
    listener, neighbour = follow(lambda t: [MALFORMED[kind](t), truth(t)], 1)
    assert (listener.observer.table == clean.observer.table).all()
    assert neighbour.malformed == 101


@given(st.lists(st.lists(st.one_of(st.floats(), st.floats(-200, 200)), min_size=8, max_size=9)))
def test_no_message_makes_the_observer_or_the_torque_non_finite(arrays):
    messages = [Message.from_array(np.array(values), 2) for values in arrays]
    with np.errstate(all="ignore"):
        listener, _ = follow(
            lambda t: [m._replace(stamp=t - 0.9) for m in messages[:1]] + messages, 2
        )
    assert np.isfinite(listener.observer.table).all()
    assert np.isfinite(listener.limiter.command).all()


def test_a_silent_neighbour_is_dropped_and_taken_back():
    listener, _ = follow(lambda t: [truth(t)] * (t < 2), 4)
    assert listener.membership.network_warnings() == ["leader is silent"]
    follow(lambda t: [truth(t)], 1, listener, start=5)
    assert listener.membership.network_warnings() == []
    (lost, *_), (back, *_) = listener.events
    assert [event.kind for event in listener.events] == ["link_lost", "link_back"]
    assert (lost, back) == pytest.approx((3, 5), abs=0.06)


@pytest.mark.parametrize(
    ("lead", "words"), [(0.03, "30 ms ahead"), (-0.2, "200 ms behind"), (9, "9000 ms ahead")]
)
def test_clock_offset_is_reported(lead, words):
    listener, _ = follow(lambda t: [truth(t, lead)], 3)
    assert words in listener.membership.network_warnings()[-1]


def test_clock_offset_costs_speed_times_offset():
    listener, _ = follow(lambda t: [truth(t, 0.01)])
    assert np.linalg.norm(listener.observer.eta - truth(12).eta) == pytest.approx(0.02, rel=1e-3)


@pytest.mark.parametrize("rate", [0.01, 2])
def test_a_model_that_turns_unstable_brings_the_safe_state(rate):
    def message(t):
        growth = rate * (t > 5)
        return [
            truth(t)._replace(
                S=ROTATION + growth * np.eye(2), eta=truth(t).eta * np.exp(growth * (t - 5))
            )
        ]

    listener, _ = follow(message, 11)
    fault = next(event for event in listener.events if event.kind == "fault")
    assert fault.detail.startswith("unstable_group")
    assert rate * (fault.t - 5) < np.log(10)
    assert not listener.following


@pytest.mark.parametrize("order", [(0, 2, 5), (4, 0, 1), (3, 3, 0)])
def test_the_order_of_starting_does_not_change_the_motion(order):
    ring = [agent(w * ROTATION, (1, 0), ["before"]) for w in (0.5, 1, 3)]
    for member in ring:
        member.join(3)
    for step in range(1200):
        running = [i for i in range(3) if step >= 100 * order[i]]
        for i in running:
            ring[i].step(step / 100, *REST)
        for i in running:
            if (i + 1) % 3 in running:
                ring[(i + 1) % 3].receive("before", ring[i].message())
    for member in ring:
        assert np.allclose(member.observer.S, 1.5 * ROTATION, rtol=0.02)
