"""`internal_model.max_frequency`, on the case that the default filter cannot cancel."""

import pytest

from leaderless_consensus import ConsensusError, load_scenario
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
