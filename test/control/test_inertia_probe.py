"""A system of unknown size: the probe against the true inertia, and the law and hold after it."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigvalsh

from leaderless_consensus import (
    Agent,
    Control,
    Limits,
    Model,
    Results,
    TwoLink,
    check,
    load_scenario,
    simulate,
)
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.simulation.plants.plant import Plant
from test.support import ROOT, paper_matrices

HEAVY = ROOT / "test/data/cases/heavy-unknown/case.yaml"
ALONE = "agents.b=null", "edges=[]"
PAPER_SIZED, LIGHT_FOREARM = np.array([[0.9, 1.2, 0.2, 0.6, 0.3], [2, 0.02, 0.05, 1, 0.02]])
STILL = {"S0": np.zeros((2, 2)), "eta0": [0, 0], "rate": 200}


def sized(theta):
    return f"defaults.plant.parameters={theta.tolist()}"


def drive(agent, plant, steps, start=0):
    states = []
    for step in range(start, start + steps):
        plant.advance(step / 200, 1 / 200, agent.step(step / 200, *plant.measure()))
        states.append(plant.state)
    return np.array(states)


def arm(*overrides):
    scenario = load_scenario(HEAVY, [*ALONE, *overrides])
    return build_agent(scenario.agent_config("a")), Plant(scenario)


class Masses(Model):
    """Any constant inertia matrix."""

    def __init__(self, n):
        super().__init__([f"x{i}" for i in range(n)], np.zeros(n * n))

    def regressor(self, q, qd, qd_r, qdd_r):
        return np.kron(np.eye(len(q)), qdd_r)


@given(st.integers(1, 5), st.floats(-2.5, 4), st.integers(0, 2), st.booleans(), st.integers(0, 99))
def test_it_measures_any_inertia_under_a_load_noise_and_delay(n, exponent, delay, noisy, seed):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(n, n)))[0]
    M = 10**exponent * axes * 10 ** rng.uniform(0, 2, n) @ axes.T
    agent = Agent(Masses(n), S0=np.zeros((n, n)), eta0=np.zeros(n), rate=200)
    fall, qd, commands = rng.uniform(-5, 5, n), np.zeros(n), [np.zeros(n)] * delay
    while agent.arm.probe:
        noise = rng.normal(0, 0.005 * noisy, n)
        commands.append(agent.step(len(commands) / 200, 0 * qd, qd + noise))
        qd = qd + (np.linalg.solve(M, commands[-1 - delay]) + fall) / 200
    assert not agent.fault
    ratios = eigvalsh(agent.arm.gains.K / (200 / 9), M)
    assert ratios.min() > (0.2 if noisy else 0.99)
    assert ratios.max() < (1.2 if noisy else 1.01)


@pytest.mark.parametrize("theta", [0.02 * PAPER_SIZED, 1000 * PAPER_SIZED, 30 * LIGHT_FOREARM])
def test_any_size_follows(run, theta):
    results = run(HEAVY, *ALONE, sized(theta), "duration=20", "trace_rate=10")
    assert [event.kind for event in results.events] == ["inertia"]
    assert results.summary["tracking_error"] < 1e-4
    assert results.summary["worst_tracking_error"] < 0.35  # it starts 0.3 rad away


@pytest.mark.parametrize(("size", "rate"), [(1, 100), (1, 200), (0.02, 500), (30, 200)])
def test_an_arm_with_elastic_joints_follows(run, size, rate):
    springs = f"{{stiffness: {15000 * size}, damping: {3.5 * size}}}"
    flaws = f"defaults.plant.armature={0.5 * size}", f"defaults.plant.elasticity={springs}"
    results = run(HEAVY, *ALONE, sized(size * PAPER_SIZED), *flaws, f"rate={rate}", "duration=20")
    assert results.summary["tracking_error"] < 2e-4
    assert results.summary["worst_tracking_error"] < 0.5


@pytest.mark.parametrize("size", [0.02, 1, 1000])
def test_loud_noise_does_not_pass_for_ringing(size):
    rng, M = np.random.default_rng(0), size * np.array([[2.5, 1.4], [1.4, 1.2]])
    agent, qd, step = Agent(Masses(2), **STILL), np.zeros(2), 0
    while agent.arm.probe:
        torque = agent.step(step / 200, 0 * qd, qd + rng.normal(0, 0.04, 2))
        qd, step = qd + np.linalg.solve(M, torque) / 200, step + 1
    assert eigvalsh(agent.arm.gains.K / (200 / 9), M) == pytest.approx([0.8, 0.8], abs=0.5)


def test_the_heavy_case_runs_as_it_stands(run):
    assert run(HEAVY).summary["tracking_error"] < 1e-4


@pytest.mark.parametrize("size", [0.02, 1000])
@pytest.mark.parametrize("when", [0, 10, 600])
def test_the_hold_brings_any_size_to_rest(size, when):
    agent, plant = arm(sized(size * PAPER_SIZED))
    drive(agent, plant, when)
    agent.deactivate()
    states = drive(agent, plant, 800, when)
    assert np.ptp(states[:, 0], axis=0).max() < 0.25
    assert np.abs(states[-1, 1]).max() < 1e-3


def test_an_arm_with_limits_comes_to_rest_and_then_blends_in(run):
    limits = "defaults.limits={velocity: 0.8, torque: 120, torque_rate: 5000, tracking_error: 0.1}"
    results = run(HEAVY, *ALONE, limits)
    assert (results.summary["status"], results.summary["followed"]) == ("done", True)
    assert results.summary["worst_tracking_error"] < 0.02


def test_the_composite_law_starts_from_the_measured_inertia():
    agent, plant = arm()
    for step in range(99):
        if not agent.following:
            drive(agent, plant, 1, step)
    true, found = (
        paper_matrices(theta, *plant.state)[0] for theta in (5 * PAPER_SIZED, agent.parameters)
    )
    assert found == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": TwoLink(), "control": Control(K=40)},
        {"model": TwoLink(estimate=[1, 1, 0, 0, 0])},
        {"model": TwoLink(), "control": Control(probe=False)},
        {"model": TwoLink(), "active": False},
    ],
    ids=["a given K", "an estimate", "told not to", "idle"],
)
def test_nothing_else_is_probed(arguments):
    agent = Agent(**arguments, **STILL)
    assert not any(agent.step(step / 200, [0, 0], [0, 0]).any() for step in range(50))


def test_an_arm_that_does_not_answer_is_a_fault_and_the_pulses_keep_the_limit():
    agent = Agent(TwoLink(), limits=Limits(torque=30), **STILL)
    commands = np.array([agent.step(step / 200, [0, 0], [0, 0]) for step in range(400)])
    assert "give control.K" in agent.fault.detail
    assert np.abs(commands).max() == pytest.approx(30)
    assert not commands[-1].any()


def test_a_copy_made_during_the_probe_goes_on_as_the_original():
    (agent, plant), (_, twin_plant) = arm(), arm()
    drive(agent, plant, 20)
    twin_plant.state = plant.state.copy()
    twin = copy.deepcopy(agent)
    assert drive(twin, twin_plant, 100, 20) == pytest.approx(drive(agent, plant, 100, 20))


def test_a_run_of_an_earlier_release_repeats_and_so_does_a_new_one(run, tmp_path):
    old, new = Results(ROOT / "test/data/format1_default_gains"), run(HEAVY, "duration=0.5")
    for saved in (old, new):
        folder = tmp_path / saved.folder.name / "again"
        for again in (run(saved.folder / "scenario.yaml"), simulate(saved.scenario, folder)):
            assert again.series("a", "tau") == pytest.approx(saved.series("a", "tau"), rel=1e-9)


def test_check_and_the_paper_s_equations_take_the_true_inertia(run):
    settings = *ALONE, sized(1000 * PAPER_SIZED), "defaults.control.adaptation=gradient"
    loop = check(load_scenario(HEAVY, settings))["agents"]["a"]["loop"]
    assert loop["gain"] == pytest.approx((200 / 9 + 6) / 200, rel=0.05)
    assert run(HEAVY, *settings, "duration=8", continuous=True).summary["followed"]


def test_pulses_that_the_torque_rate_limit_cuts_get_longer(run):
    flaws = "defaults.limits={torque_rate: 900, velocity: 2}", "defaults.plant.noise.velocity=0.002"
    assert run(HEAVY, *ALONE, *flaws).summary["followed"]
