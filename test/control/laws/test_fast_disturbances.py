"""`internal_model.max_frequency`, on the case that the default filter cannot cancel."""

import re

import pytest

from leaderless_consensus import ConsensusError, check, load_scenario
from leaderless_consensus.results.outcome import describe_outcome
from test.support import ROOT

FAST = ROOT / "test/data/cases/fast-disturbance/case.yaml"


@pytest.mark.parametrize(
    ("highest", "frequencies", "most"),
    [(15, [15], 2e-4), (60, [60], 2e-4), (60, [4], 1e-4), (40, [12, 40], 5e-4)],
)
def test_disturbances_up_to_it_are_found_and_cancelled(run, highest, frequencies, most):
    joint = {"bias": 1, "sinusoids": [{"amplitude": 5, "omega": w} for w in frequencies]}
    expected = {"max_frequency": highest, "sinusoids": len(frequencies)}
    settings = f"defaults.plant.disturbance={[joint] * 2}", f"defaults.internal_model={expected}"
    results = run(FAST, "agents.b=null", "edges=[]", "duration=20", *settings)
    assert results.summary["tracking_error"] < most
    assert [event.kind for event in results.events] == ["inertia"]
    for found in results.summary["agents"]["a"]["frequencies"]:
        assert found == pytest.approx(frequencies, abs=0.03 * highest)


@pytest.mark.parametrize(("frequency", "rate", "needed"), [(90, 200, 300), (10, 50, 100)])
def test_too_low_a_rate_is_refused_with_the_rate_that_it_needs(frequency, rate, needed):
    with pytest.raises(ConsensusError, match=f"max_frequency.*needs a rate of {needed} Hz"):
        load_scenario(FAST, [f"defaults.internal_model.max_frequency={frequency}", f"rate={rate}"])


def test_check_and_a_run_name_the_key_for_a_disturbance_far_above_the_range(run):
    fast = "defaults.plant.disturbance.0.sinusoids.0.omega=40"
    sentence = "Set internal_model.max_frequency to 40"
    assert sentence in describe_outcome(run(FAST, fast, "duration=0.5"))

    def advice(*settings):
        return " ".join(check(load_scenario(FAST, [fast, *settings]))["advice"])

    told = "defaults.internal_model.max_frequency=40"
    assert sentence in advice()
    assert "max_frequency" not in advice(told)
    assert "Set it to null" in advice(told, "defaults.internal_model.filter=[27, 27, 9]")


def test_a_fast_disturbance_that_passes_for_an_oscillation_names_the_key(run):
    wave = "defaults.plant.disturbance.0.sinusoids.0={amplitude: 20, omega: 25}"
    results = run(
        FAST, "agents.b=null", "edges=[]", wave, "defaults.limits.torque=60", "duration=8"
    )
    (fault,) = (event.detail for event in results.events if event.kind == "fault")
    assert re.search(r"disturbance of 2\d rad/s, set internal_model.max_frequency", fault)
