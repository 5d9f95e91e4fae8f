"""The composite law, on its default settings throughout."""

import numpy as np
import pytest

from benchmarks.cases import NOISY, frequency_pairs, position_error, random_frequencies
from leaderless_consensus import Agent, Control, TwoLink, simulate
from leaderless_consensus.control.laws.regularised_least_squares import RegularisedLeastSquares
from test.support import stacked


def test_the_example(run):
    results = run("five_arms_composite")
    assert results.summary["position_error"] <= 7.5e-6
    assert results.summary["peak_torque"] <= 60
    true, found = frequency_pairs(results).T
    assert found == pytest.approx(true, rel=0.02)
    for name, block in results.scenario.agents.items():
        estimate = results.summary["agents"][name]["parameters"]
        assert estimate == pytest.approx(block["plant"]["parameters"], abs=0.01)
    assert np.abs(stacked(results, "d_hat") - stacked(results, "d"))[-250:].max() < 0.1


def test_twenty_draws_of_frequencies(tmp_path):
    results = simulate(random_frequencies(20), tmp_path, force=True)
    assert max(position_error(results, draw)[results.t >= 25].max() for draw in range(20)) <= 1e-3
    true, found = frequency_pairs(results).T
    assert found == pytest.approx(true, rel=0.02)


def test_noise_and_delay(run):
    assert run("five_arms_composite", *NOISY).summary["position_error"] <= 5e-4


def test_bias_and_two_sinusoids(run):
    assert run("two_sinusoids").summary["position_error"] <= 1e-3


def test_constant_consensus_is_the_mean_of_the_proposals(run):
    results = run("constant_consensus", "duration=15")
    assert stacked(results, "q")[-1] == pytest.approx(np.tile([0.2, 0.3], (3, 1)), abs=1e-4)


@pytest.mark.parametrize("model", ["{sinusoids: 4, bias: true}", "{sinusoids: 1, bias: false}"])
def test_the_wrong_number_of_sinusoids_stays_bounded(run, model):
    results = run("two_sinusoids", "rate=200", f"defaults.internal_model={model}")
    assert results.summary["position_error"] < 0.03
    assert np.abs(stacked(results, "tau")[-500:]).max() < 50


def test_covariance_is_bounded_without_excitation():
    agent = Agent(TwoLink(), S0=np.zeros((2, 2)), eta0=[0.3, 0.2], rate=100, control=Control(K=20))
    fits = agent.tracker.law.least_squares.theta, agent.tracker.law.least_squares.varrho
    for step in range(6000):
        agent.step(step / 100, [0.3, 0.2], [0, 0])
    for fit in fits:
        identity = np.eye(fit.value.shape[-1])
        information = (np.tril(fit._factors, -1) + identity) @ np.triu(fit._factors)
        bound = identity / fit._precision[..., None]
        assert np.linalg.eigvalsh(bound - np.linalg.inv(information)).min() >= -1e-9 * bound.max()


def test_prior_leaves_no_bias_where_excited_and_holds_where_not():
    fit, R = RegularisedLeastSquares(np.ones(2), np.ones(2)), np.diag([10, 0.01])
    fit.set_information(R)
    for _ in range(2000):
        fit.fit(R @ [5, 5], 0.05)
    assert fit.value[0] == pytest.approx(5, abs=1e-9)
    assert fit.anchor[1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("rate", [100, 1000])
def test_working_ahead_changes_no_torque(rate):
    plain, eager = (
        Agent(TwoLink(), S0=[[0, 1], [-4, 0]], eta0=[0.3, 0], rate=rate, control=Control(K=20))
        for _ in "ab"
    )
    rng = np.random.default_rng(0)
    for step in range(300):
        state = plain.target[:2] + rng.normal(0, 0.01, (2, 2))
        assert (eager.step(step / rate, *state) == plain.step(step / rate, *state)).all()
        for _ in range(rng.integers(3)):
            eager.work_ahead()
    assert plain.tracker.law.least_squares.theta.value.all()
