"""Θ̂ over time: the file, `Results.series`, and its errors."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus import ConsensusError, Results, load_scenario
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.results.recorder import Recorder
from test.support import PAIR, ROOT


def record(folder, rows):
    """Record rows of (t, {agent: Θ̂}) for the pair of arms, and leave the run as a crash would."""
    scenario = load_scenario(PAIR)
    recorder = Recorder(scenario, create_folder(scenario, folder))
    span = recorder.layout.spans["left"]
    fields_and_peak = np.zeros(span.stop - span.start + 1)
    for t, estimates in rows:
        samples = {name: np.r_[fields_and_peak, theta, 1] for name, theta in estimates.items()}
        recorder.add(t, samples, None)
    return recorder


def test_the_estimates_go_from_zero_to_the_plants_parameters(run):
    results = run("five_arms_composite", "duration=12")
    for name, block in results.scenario.agents.items():
        theta = results.series(name, "parameters")
        assert theta.shape == (len(results.t), 5)
        assert not theta[0].any()
        assert theta[-1] == pytest.approx(block["plant"]["parameters"], abs=0.02)
        assert theta[-1] == pytest.approx(results.summary["agents"][name]["parameters"], rel=1e-5)
    assert "parameters" not in (results.folder / "trace.csv").read_text()


def test_a_continuous_run_records_what_a_fast_sampled_one_does(run):
    fast = PAIR, "duration=0.5", "rate=10000", "exchange_rate=10000"
    continuous = run(*fast, continuous=True).series("left", "parameters")
    sampled = run(*fast).series("left", "parameters")
    assert np.abs(continuous).max() > 0.3
    assert continuous == pytest.approx(sampled, abs=0.01)


@given(st.integers(0, 999), st.sampled_from([1, 7, 50]), st.sampled_from([np.inf, 4000]))
def test_each_row_has_a_fresh_estimate_if_its_agent_was_heard(tmp_path_factory, seed, rate, limit):
    """Each Θ̂ here is its own time stamp. The agents have different sizes, and lose messages."""
    folder, sizes = tmp_path_factory.mktemp("run"), {"left": 2, "right": 70}
    heard = {"left": np.ones(80, bool), "right": np.random.default_rng(seed).random(80) < 0.6}
    times = 60 + np.arange(-30, 50) / rate
    rows = [
        (t, {name: np.full(size, t) for name, size in sizes.items() if heard[name][i]})
        for i, t in enumerate(times.tolist())
    ]
    recorder = record(folder, rows)
    results = Results(folder, max_bytes=limit)
    for name, size in sizes.items():
        theta, wanted = results.series(name, "parameters"), heard[name][np.isin(times, results.t)]
        assert theta.shape == (len(results.t), size)
        assert (np.isfinite(theta).all(1) == wanted).all()
        age = (results.t - theta[:, 0])[wanted]
        assert (age > -1e-3).all()
        assert (age < np.where(results.t[wanted] < 60, 1e-3, 0.2)).all()
    lines = (folder / "parameters.csv").read_text().count(",left,")
    assert lines == 30 + {1: 50, 7: 36, 50: 5}[rate]
    recorder.close("done")


def test_an_agent_that_is_never_heard_or_changes_its_model(tmp_path):
    record(tmp_path, [(0.0, {"left": [1]}), (0.02, {"left": [2, 3]})]).close("done")
    results = Results(tmp_path)
    np.testing.assert_equal(results.series("left", "parameters"), [[np.nan, np.nan], [2, 3]])
    assert results.series("right", "parameters").shape == (2, 0)


def test_a_cut_line_is_left_out_and_a_spoiled_one_is_named(run):
    whole = run(PAIR, "duration=1")
    expected, path = whole.series("right", "parameters"), whole.folder / "parameters.csv"
    text = path.read_text()
    path.write_text(text[:-3])
    cut = Results(whole.folder).series("right", "parameters")
    assert (cut[:-1] == expected[:-1]).all()
    assert np.isnan(cut[-1]).all()
    for spoiled in ("0.0,right,1 two\n", "0.0;right\n"):
        path.write_text(text + spoiled)
        with pytest.raises(ConsensusError, match=r"parameters\.csv:104: expected"):
            Results(whole.folder).series("right", "parameters")


def test_results_of_an_earlier_release_say_that_they_lack_the_parameters():
    with pytest.raises(KeyError, match=r"^the parameters were not recorded .* earlier releases"):
        Results(ROOT / "test/data/format1").series("left", "parameters")


def test_an_unknown_field_or_agent_lists_the_known_ones(run):
    results = run(PAIR, "duration=0.1", "agents.right.control={interface: position}")
    for agent, field, message in (
        (
            "left",
            "theta",
            r"^left has no field 'theta'\..* It has: q, qd, .*, varrho, speed_scaling, parameters$",
        ),
        (
            "right",
            "parameters",
            r"^right has no field 'parameters'\. It has: q, .*, following, speed_scaling$",
        ),
        ("Left", "q", r"^the run has no agent 'Left'\. Did you mean left\? It has: left, right$"),
    ):
        with pytest.raises(KeyError, match=message) as caught:
            results.series(agent, field)
        assert isinstance(caught.value, ConsensusError)
        assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
