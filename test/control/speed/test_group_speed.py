"""Pause, resume and stop together, among agents that share nothing but their messages."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.speed.messages import SpeedCommand, SpeedStatus
from test.control.speed.group import CHAIN, Group

ALL = tuple(CHAIN)


def bad_network(seed, longest=0.15):
    """A fifth of the messages is lost, and a fifth comes twice. They overtake each other."""
    rng = np.random.default_rng(seed)
    return lambda: rng.uniform(0, longest, rng.choice(3, p=(0.2, 0.6, 0.2))).tolist()


def running(**options):
    group = Group(**options)
    group.run(9)
    assert group.scalings == {1}
    return group


def paused(**options):
    group = running(**options)
    group.command(0)
    group.run(1)
    assert group.scalings == {0}
    return group


@settings(max_examples=8)
@given(st.integers(0, 999), st.lists(st.sampled_from([0, 0.2, 0.7, 1]), min_size=1, max_size=4))
def test_all_keep_step_through_any_changes_on_a_bad_network(seed, speeds):
    group = running(delays=bad_network(seed))
    for speed in speeds:
        group.command(speed)
        for _ in range(10):
            group.run(0.1)
            assert group.spread < 1e-4
        assert group.scalings == {speed}


@pytest.mark.parametrize("only", ALL)
def test_a_pause_that_reaches_one_agent_pauses_all_and_a_resume_must_reach_all(only):
    group = running()
    group.command(0, to=[only])
    group.run(1)
    assert group.spread < 1e-4
    group.command(1, to=set(ALL) - {only})
    assert group.run(3) == 0


def test_no_late_or_repeated_message_moves_a_paused_group():
    group = paused()
    resume = group.command(1)
    group.run(1)
    group.command(0)
    group.run(1)
    held_up = SpeedCommand(1, {status.agent: status.token for status in group.statuses()})
    group.command(0)
    for command in (resume, held_up, SpeedCommand(1, {}), SpeedCommand(0.5, {})):
        group.repeat(command)
    for status in list(group.sent):
        for name in ALL:
            group.post(status.agent, name, status.to_json())
    group.post("a", "b", group.agents["a"].message()._replace(eta=np.array([1.0, 0])))
    assert group.run(3) == 0


@pytest.mark.parametrize("what", ["silence", "death", "restart"])
def test_the_group_stays_paused_without_the_one_agent_that_paused_it(what):
    group = running()
    group.command(0, to=["c"])
    group.run(1)
    if what == "silence":
        group.delays = list
    elif what == "death":
        group.kill("c")
    else:
        group.start("c")
    assert group.run(4) < 1e-9
    group.delays = lambda: [0.0]
    group.command(1)
    group.run(1)
    assert group.scalings == {1}


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("speed", [0, 0.3])
def test_an_agent_that_joins_meanwhile_finds_the_speed_and_the_place(name, speed):
    group = running(delays=bad_network(1))
    group.command(speed)
    group.kill(name)
    group.run(2)
    group.start(name)
    group.run(2)
    assert group.agents[name].following
    assert name == "a" or "joined" in [event.kind for event in group.agents[name].events]
    assert group.scalings == {speed}
    assert group.spread < 1e-4


def test_a_group_that_starts_paused_waits_at_its_start_and_no_event_ends_that():
    group = Group(paused=True, events=[(1, 1.0)])
    group.run(3)
    assert group.places == pytest.approx(np.tile([0, 1], (3, 1)))
    group.command(0.1)
    group.run(1)
    assert group.run(1) == pytest.approx(0.1, rel=1e-3)


def test_at_full_speed_a_group_that_does_not_stop_together_sends_nothing():
    group = running()
    group.sent.clear()
    group.agents["b"].stop(Fault("velocity_limit", ""))
    group.run(2)
    assert group.sent == []
    assert group.scalings == {1}


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("how", ["fault", "deactivation", "death", "stall"])
def test_any_arm_stops_all_and_they_resume_in_step_on_a_command_alone(name, how):
    group = running(stop_together=ALL, simulated=False, events=[(11, 1.0)])
    agent = group.agents[name]
    {
        "fault": lambda: agent.stop(Fault("velocity_limit", "")),
        "deactivation": agent.deactivate,
        "death": lambda: group.kill(name),
        "stall": lambda: group.frozen.add(name),
    }[how]()
    assert 0.2 < group.run(1) < 0.38
    group.frozen.clear()
    if how == "death":
        group.start(name)
    group.run(0.1)
    group.agents[name].reset()
    assert group.agents[name].activate()
    assert group.run(3) < 1e-9
    assert group.spread < 1e-3
    assert name in group.speeds["a"].reason
    group.command(1)
    group.run(2)
    assert group.scalings == {1}
    assert group.spread < 1e-3


def test_after_a_resume_the_others_wait_until_the_stopped_arm_is_back():
    group = running(stop_together=ALL)
    group.agents["c"].deactivate()
    group.run(1)
    group.agents["c"].activate()
    group.command(1)
    while group.agents["c"].blending:
        assert group.speeds["a"].reason == "paused by the stop of c" or group.run(0.02) == 0
        group.run(0.02)
    assert group.scalings == {0}
    group.run(2)
    assert group.scalings == {1}


def test_a_short_stall_a_bad_network_and_an_arm_that_stands_apart_stop_nobody():
    group = running(stop_together=("a", "b"), delays=bad_network(0, longest=0.04))
    group.agents["c"].deactivate()
    assert group.run(10) == pytest.approx(10, rel=1e-3)
    group.delays = lambda: [0.0]
    group.run(0.1)
    group.frozen.add("a")
    group.run(0.15)
    group.frozen.clear()
    assert group.run(2) == pytest.approx(2, rel=0.1)
    assert group.scalings == {1}


def test_the_group_first_sets_off_when_its_last_arm_is_activated():
    group = Group(stop_together=ALL)
    group.agents["c"].deactivate()
    assert group.run(8) == 0
    assert group.speeds["a"].reason == "waiting for c to be activated"
    group.agents["c"].activate()
    group.run(9)
    assert group.scalings == {1}


@pytest.mark.parametrize(
    "text", ["", "[]", "1", "{", '{"speed": 2}', '{"speed": NaN}', '{"speed": "0"}', "[" * 9999]
)
def test_a_malformed_message_is_dropped(text):
    assert SpeedCommand.from_json(text) is SpeedStatus.from_json(text) is None


def test_a_status_with_any_key_spoilt_is_dropped():
    status = running().sent[-1]
    assert SpeedStatus.from_json(status.to_json()) == status
    for change in ({"stamp": np.inf}, {"setting": -1}, {"timeout": None}):
        assert SpeedStatus.from_json(status._replace(**change).to_json()) is None
    for changes in ((), ((0, 1.5),), ((np.nan, 1),)):
        spoilt = status._replace(allowed=status.allowed._replace(changes=changes))
        assert SpeedStatus.from_json(spoilt.to_json()) is None
