"""The stiction compensation, on arms whose joints stick."""

import numpy as np
import pytest

from benchmarks.arms import example
from benchmarks.paths import LAP, off_the_sides, on_rectangle
from leaderless_consensus import Agent, ConsensusError, Control, Limits, TwoLink, simulate
from test.support import needs_arms

MOTION = {"S0": [[0, 1], [-1, 0]], "eta0": [0, 1], "rate": 500}


@needs_arms
@pytest.mark.parametrize(("arm", "way"), [("xarm7", "torque by trajectories"), ("ur5", "friction")])
def test_a_tool_keeps_to_the_sides_although_its_joints_stick(arm, way, tmp_path):
    scenario = on_rectangle(example(arm).agents["arm"], way)
    scenario.data.update(duration=2 * LAP, events=[])
    results = simulate(scenario, tmp_path, force=True)
    assert results.events == []
    assert off_the_sides(results) < 0.3


@needs_arms
def test_without_a_path_it_is_off_unless_asked_for(tmp_path):
    torques = []
    for keys in ({}, {"stiction_compensation": False}, {"stiction_compensation": True}):
        scenario = example("z1")
        scenario.data["duration"] = 0.5
        scenario.agents["arm"]["control"].update(keys)
        results = simulate(scenario, tmp_path / str(len(torques)), force=True)
        torques.append(results.series("arm", "tau").tolist())
    assert torques[0] == torques[1] != torques[2]


def test_the_first_oscillation_ends_it_and_only_the_second_lowers_the_gains():
    control = Control(K=40, stiction_compensation=True)
    agent = Agent(TwoLink(), **MOTION, control=control, limits=Limits(torque=60))
    backoff, found = agent.arm.backoff, []
    for t in np.arange(0, 2, 0.002):
        if agent.arm.send(np.full(2, 10 * np.sin(100 * t)), np.zeros(2), 0.002, holding=False):
            found.append((backoff.compensates_stiction.item(), backoff.sqrt_K_scale.min() ** 2))
    assert found[:2] == [(0, 1), (0, pytest.approx(0.4))]
    agent.step(0, [0, 0], [0, 0])
    agent.deactivate()
    assert agent.activate()
    assert backoff.compensates_stiction.item() == 1
    assert agent.tracker.law._stiction


def test_another_law_refuses_it():
    with pytest.raises(ConsensusError, match="stiction_compensation: is for the composite law"):
        Agent(TwoLink(), **MOTION, control=Control(adaptation="none", stiction_compensation=True))
