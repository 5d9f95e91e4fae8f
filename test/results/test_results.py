import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leaderless_consensus import ConsensusError, Results, load_scenario, simulate
from leaderless_consensus.results.consensus_errors import max_distance
from test.support import ROOT, stacked


def test_trace_has_the_documented_columns_and_rows(run):
    results = run("five_arms", "duration=1")
    header = (results.folder / "trace.csv").read_text().splitlines()[0].split(",")
    assert header[:3] == ["t", "arm1/q/0", "arm1/q/1"]
    assert {"arm1/qd/0", "arm1/tau/0", "arm5/eta/1", "arm1/S/0/1"} <= set(header)
    assert results.t == pytest.approx(np.arange(51) / 50)
    assert results.series("arm1", "S")[0].tolist() == [[0, 3], [-6, 0]]


def test_peak_torque_covers_the_steps_between_rows(run):
    coarse = run("five_arms", "rate=1000", "duration=0.5", "trace_rate=2")
    every = run("five_arms", "rate=1000", "duration=0.5", "trace_rate=1000")
    peak = max(np.abs(every.series(name, "tau")).max() for name in every.scenario.agents)
    assert coarse.summary["peak_torque"] == peak


@pytest.mark.parametrize("continuous", [False, True])
def test_the_verdict_does_not_depend_on_the_rows_that_the_trace_keeps(run, continuous):
    usual, coarse = (
        run("five_arms", "duration=1", f"trace_rate={rate}", continuous=continuous)
        for rate in (50, 2)
    )
    assert coarse.summary == usual.summary
    assert coarse.t.tolist() == [0, 0.5, 1]
    assert (coarse.series("arm1", "q") == usual.series("arm1", "q")[::25]).all()


@pytest.mark.parametrize("continuous", [False, True])
def test_a_run_does_not_go_on_to_the_next_row_of_a_thin_trace(run, continuous):
    results = run("five_arms", "duration=0.6", "trace_rate=2", continuous=continuous)
    assert (results.summary["duration"], results.t.tolist()) == (0.6, [0, 0.5])


def test_saved_scenario_repeats_the_run(run):
    first = run("five_arms", "duration=1", "defaults.control.K=[50, 30]")
    again = run(first.folder / "scenario.yaml")
    assert (again.folder / "trace.csv").read_bytes() == (first.folder / "trace.csv").read_bytes()


def test_a_folder_with_contents_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ConsensusError, match="not empty"):
        simulate(load_scenario("five_arms"), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_folder_cut_short_by_a_crash_opens(run):
    folder = run("five_arms", "duration=1").folder
    (folder / "summary.json").unlink()
    (folder / "trace.csv").write_bytes((folder / "trace.csv").read_bytes()[:-300])
    results = Results(folder)
    assert results.summary["status"] == "incomplete"
    assert len(results.errors["position_error"]) == 50


@given(st.integers(0, 999), st.integers(1, 60), st.integers(1, 60))
def test_max_distance_equals_brute_force(seed, many, more):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, many, 3)), rng.normal(size=(2, more, 3))
    brute = np.linalg.norm(a[:, :, None] - b[:, None], axis=-1).max((1, 2))
    assert max_distance(a, b) == pytest.approx(brute)


def test_a_run_saved_in_format_1_opens_and_repeats(run):
    saved = Results(ROOT / "test/data/format1")
    again = run(saved.folder / "scenario.yaml")
    assert saved.summary["agents"]["left"]["model"] == again.summary["agents"]["left"]["model"]
    assert saved.events == again.events != []
    for field in ("q", "qd", "tau", "eta", "S", "d_hat"):
        assert stacked(saved, field) == pytest.approx(stacked(again, field), abs=1e-9)
