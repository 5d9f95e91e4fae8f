"""Tool errors in the results. MuJoCo's kinematics say where a tool really is."""

import numpy as np
import pytest

from leaderless_consensus import Results, load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.cli.stress import _lines
from leaderless_consensus.experiments.stress.stress import _worst_of, trials
from leaderless_consensus.experiments.stress.trial import run_trial
from leaderless_consensus.plotting.animation import _PROJECTION, _stick_figure
from leaderless_consensus.plotting.report_figures import tools_figure
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.results.outcome import describe_outcome
from leaderless_consensus.results.progress import Progress
from leaderless_consensus.results.recorder import Recorder
from leaderless_consensus.results.verdict import TOOL_KEYS
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.utils import topics
from test.control.reference.test_tool_map import tool_poses
from test.support import PAIR, needs_arms

pytestmark = needs_arms
JOINTS = f"{{offset: [0, 0, 0, -2, 0, 2, 0], matrix: {[[0.1, 0]] * 7}}}"


def true_errors(results, name):
    block = results.scenario.agents[name]
    output, rows = block["output"], results.series(name, "q")
    model = build_model(block["model"])
    places, turns = tool_poses(model, output["tool"], [output["offset"], *rows])
    wanted = places[0] + results.series(name, "eta") @ np.transpose(output["matrix"])
    return np.linalg.norm(places[1:] - wanted, axis=1), (turns[0].inv() * turns[1:]).magnitude()


def test_trace_summary_and_closing_lines_match_other_kinematics(run):
    results = run("tool_circle", "duration=8")
    summary = results.summary
    for name, own in summary["agents"].items():
        for key, true in zip(topics.TOOL_ERRORS, true_errors(results, name), strict=True):
            assert results.series(name, key) == pytest.approx(true, abs=1e-9)
            assert own[key] == pytest.approx(true[results.t >= 3].max())
            assert own[key] <= own[f"worst_{key}"] < true.max()
        assert results.series(name, "tool_error")[0] == pytest.approx(0.1, abs=1e-3)  # no blend
    for key in TOOL_KEYS:
        assert summary[key] == max(own[key] for own in summary["agents"].values())
    words = f"{summary['tool_error']:.2e} m and {summary['orientation_error']:.2e} rad"
    assert words in describe_outcome(results)
    (results.folder / "summary.json").unlink()
    again = Results(results.folder).verdict
    assert [again[key] for key in TOOL_KEYS] == [summary[key] for key in TOOL_KEYS]


def test_only_a_tool_has_them_and_a_short_chain_has_no_orientation_error(run, monkeypatch):
    short = "agents.ur5.output.tool=wrist_2_link"
    results = run("tool_circle", "duration=1", f"agents.panda.output={JOINTS}", short, force=True)
    header = (results.folder / "trace.csv").read_text().partition("\n")[0].split(",")
    named = [column for column in header if column.endswith(topics.TOOL_ERRORS)]
    assert named == ["ur5/tool_error", "ur5/orientation_error"]
    assert not set(TOOL_KEYS) & set(results.summary["agents"]["panda"])
    assert results.summary["orientation_error"] is None
    assert results.summary["tool_error"] == pytest.approx(true_errors(results, "ur5")[0].max())
    (curve,) = tools_figure(results).axes[0].lines
    assert curve.get_ydata() == pytest.approx(results.series("ur5", "tool_error"))
    monkeypatch.setattr("leaderless_consensus.plotting.report._FIGURES", {"tools": tools_figure})
    assert main(["report", str(results.folder)]) == 0
    page = (results.folder / "report/report.html").read_text()
    assert f">{results.summary['tool_error']:.3g}<" in page


def test_a_scenario_without_a_tool_has_no_trace_of_them(run):
    results = run(PAIR, "duration=0.2")
    for file in ("trace.csv", "summary.json"):
        text = (results.folder / file).read_text()
        assert not any(key in text for key in topics.TOOL_ERRORS)
    assert tools_figure(results) is None


@pytest.mark.parametrize("since", [0, 2.5])
def test_a_path_out_of_reach_is_neither_followed_nor_silent(since, tmp_path, capsys):
    """Both arms rest at η = 0, until the UR5's η lies 3 m away. No fault is reported."""
    scenario, progress = load_scenario("tool_circle"), Progress(3)
    recorder = Recorder(scenario, create_folder(scenario, tmp_path))
    layout = recorder.layout
    for t in np.arange(0, 3, 0.05).tolist():
        row = np.zeros(len(layout.columns) + 1)
        for name, block in scenario.agents.items():
            row[layout.indices(name, "q")] = block["output"]["offset"]
        row[layout.indices("ur5", "eta")] = 30 * (t >= since), 0
        recorder.add(t, {n: row[s.start : s.stop + 2] for n, s in layout.spans.items()}, None)
    progress._due = 0
    progress(recorder)
    assert "tool 3.0e+00 m" in (line := capsys.readouterr().out)
    assert "(ur5: out_of_reach)" in line
    recorder.close("done")
    summary = (results := Results(tmp_path)).summary
    assert {name: why["cause"] for name, why in summary["not_followed"].items()} == {
        "ur5": "out_of_reach"
    }
    assert summary["tool_error"] == pytest.approx(3)
    assert summary["tracking_error"] is summary["position_error"] is None
    assert "tool0 was up to 3 m off a path that is out of its reach" in describe_outcome(results)


def test_stress_gives_them_in_a_second_table():
    (case, trial), *_ = trials(load_scenario("tool_circle", ["duration=0.5"]))
    found = _worst_of(run_trial(trial))
    assert found["tool_error"] == pytest.approx(0.1, abs=0.01)  # from the rest pose to the circle
    last = list(_lines({"cases": {case: found}, "advice": []}, trial.scenario))[-1]
    turn = f"{found['orientation_error']:.1e}"
    assert last.split()[-4:] == [f"{found['tool_error']:.1e}", "-", turn, "-"]


def test_a_stick_figure_stands_at_its_base():
    block = load_scenario("tool_circle").agents["ur5"]
    q = np.array(block["output"]["offset"])
    wrist = tool_poses(build_model(block["model"]), "wrist_3_link", [q])[0][0]
    assert _stick_figure(block)(q)[[0, -2]] == pytest.approx([[1.5, 0, 0], wrist] @ _PROJECTION.T)
