"""An estimate at the edge of its range is never given as a frequency found."""

import json

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus import Results, load_scenario
from leaderless_consensus.control.laws.compensator import Compensator
from leaderless_consensus.control.laws.frequency_range import frequencies_in_range
from leaderless_consensus.control.laws.priors import varrho_prior
from leaderless_consensus.control.settings import InternalModel
from leaderless_consensus.plotting.report import write_report
from leaderless_consensus.plotting.report_figures import frequencies_figure
from leaderless_consensus.results.frequencies import FrequencyEstimates, saved_frequencies
from leaderless_consensus.results.outcome import describe_outcome, frequency_warning
from leaderless_consensus.scenario.build import build_agent
from test.support import ROOT

FAST = ROOT / "test/data/cases/fast-disturbance/case.yaml"


def disturbance(*joints):
    waves = [{"sinusoids": [{"amplitude": 5, "omega": w} for w in joint]} for joint in joints]
    return f"defaults.plant.disturbance={json.dumps(waves)}"


@given(st.lists(st.integers(1, 18), min_size=1, max_size=3, unique=True), st.integers(0, 2))
def test_the_edge_is_where_the_law_clips(halves, which):
    sigma, k = np.sort(halves) / 2, len(halves)
    varrho = np.poly(-(sigma**2))[1:]
    compensator = Compensator(InternalModel(sinusoids=k), (1,), 0, 3.0)
    found, edge = frequencies_in_range(varrho, limit := compensator.search_limit[0])
    assert found == pytest.approx(sigma)
    assert np.isnan(edge)
    fit, pull = varrho_prior(compensator, varrho[None]), np.zeros((1, k))
    pull[0, which % k] = 1e12
    fit.set_information(np.zeros((1, k, k)))
    fit.fit(pull, 0.0)
    found, edge = frequencies_in_range(fit.value[0], limit)
    assert np.isnan(found).all()
    assert edge == limit


def test_a_sinusoid_at_zero_leaves_the_other_found():
    np.testing.assert_equal(tuple(frequencies_in_range(np.array([9.0, 0]), 10)), ([np.nan, 3], 0))


def test_a_disturbance_beyond_the_range_is_named_everywhere(run, tmp_path):
    results = run(FAST, "duration=10", disturbance([15], [3]))
    saved = results.summary["agents"]["a"]
    assert saved["frequencies"] == [[None], [pytest.approx(3, rel=0.1)]]
    assert saved["frequency_edges"] == [10, None]
    text = describe_outcome(results)
    assert "  a: joint1 at 10 rad/s\n" in text
    assert "Set internal_model.max_frequency" in text
    page = write_report({"fast": results}, tmp_path, animate=False).read_text()
    assert "none found (at the limit of 10) | " in page
    assert "Set internal_model.max_frequency" in page
    fast, slow = frequencies_figure(results).axes
    assert np.isnan(max((line.get_ydata() for line in fast.lines), key=len)[-1])
    assert [[label.get_text() for label in a.texts] for a in (fast, slow)] == [["search limit"], []]

    # Earlier releases saved the edge as a frequency.
    old = saved_frequencies(results.scenario, "a", {"frequencies": [[10.0], [3.0]]})
    np.testing.assert_equal(list(map(tuple, old)), [([np.nan], 10), ([3], np.nan)])

    data = results.scenario.data
    for block in data["agents"].values():
        block["internal_model"]["max_frequency"] = 8
    (results.folder / "scenario.yaml").write_text(yaml.safe_dump(data))
    assert "Raise internal_model.max_frequency" in describe_outcome(Results(results.folder))


def test_a_warm_start_learns_afresh_what_was_not_found(run):
    first = run(FAST, "duration=8", disturbance([15], [3]))
    (missing,), (found,) = first.summary["agents"]["a"]["frequencies"]
    assert missing is None
    warm = run(FAST, "duration=0.1", f"defaults.control.warm_start={first.folder}")
    for scenario in (warm.scenario, load_scenario(warm.folder / "scenario.yaml")):
        varrho = build_agent(scenario.agent_config("a")).tracker.law.varrho
        assert varrho.ravel() == pytest.approx([0, found**2])


def test_no_disturbance_gives_no_frequency_and_no_warning(run):
    results = run(FAST, "duration=15", disturbance([], []), "defaults.internal_model.sinusoids=2")
    saved = results.summary["agents"]["a"]
    assert [joint[0] for joint in saved["frequencies"]] == [None, None]
    assert saved["frequency_edges"] == [0, 0]
    assert frequency_warning(results) == []


@pytest.mark.parametrize("law", ["none", "absent:Law"])
def test_a_law_that_seeks_no_frequency_reports_none(run, law):
    results = run(FAST, "duration=0.2", "defaults.control.adaptation=none")
    assert results.summary["agents"]["a"]["frequencies"] == [[None], [None]]
    for block in results.scenario.agents.values():
        block["control"]["adaptation"] = law
    summary = FrequencyEstimates(results.scenario, "a").summary(np.zeros((2, 1)))
    assert all(np.isnan(values).all() for values in summary.values())
    assert frequencies_figure(results) is None


def test_the_gradient_law_has_no_edge(run):
    scenario = run(FAST, "duration=0.1", "defaults.control.adaptation=gradient").scenario
    summary = FrequencyEstimates(scenario, "a").summary(np.array([[400.0], [100.0]]))
    assert summary["frequencies"] == [[20], [10]]
    assert np.isnan(summary["frequency_edges"]).all()
