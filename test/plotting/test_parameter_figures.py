import numpy as np
import pytest
import yaml

from benchmarks.cases import fleet, write_scenario
from leaderless_consensus import Results
from leaderless_consensus.cli.main import main
from leaderless_consensus.plotting.parameter_figures import parameter_figures
from test.support import PAIR, ROOT, needs_arms


def test_each_parameter_is_drawn_against_its_true_value(run):
    results = run(PAIR, "duration=1", "agents.right.plant.parameters=[1, 1.5, 0.1, 0.7, 0.4]")
    ((figure, _),) = parameter_figures(results)
    estimate, true, _, other = (line.get_ydata() for line in figure.axes[1].lines)
    assert (estimate == results.series("left", "parameters")[:, 1]).all()
    assert (true[0], other[0]) == (1.2, 1.5)
    assert figure.axes[5].lines[0].get_ydata()[0] == pytest.approx(2.74**0.5)


def test_many_agents_are_drawn_as_errors(run, tmp_path):
    results = run(write_scenario(fleet(12), tmp_path), "duration=0.1")
    ((figure, _),) = parameter_figures(results)
    true = [block["plant"]["parameters"][0] for block in results.scenario.agents.values()]
    assert [-line.get_ydata()[0] for line in figure.axes[0].lines] == true


@needs_arms
def test_each_urdf_arm_shows_the_parameters_that_moved_most(run):
    results = run("mixed_arms", "duration=0.5")
    for name, (figure, caption) in zip(("panda", "ur5"), parameter_figures(results), strict=True):
        theta = results.series(name, "parameters")
        assert f"of {name}. No true ones are known. Of the {theta.shape[1]}," in caption
        drawn = [axes.lines[0].get_ydata() for axes in figure.axes[:-1]]
        moved = sorted(abs(line[-1] - line[0]) for line in drawn)
        assert moved == np.sort(np.abs(theta[-1] - theta[0]))[-11:].tolist()


def test_a_users_model_is_drawn_without_its_class(run):
    results = run(PAIR, "duration=0.2")
    data = results.scenario.data
    data["agents"]["right"]["model"] = {"type": "python", "class": "absent:M", "joints": ["x", "y"]}
    (results.folder / "scenario.yaml").write_text(yaml.safe_dump(data))
    _, (figure, caption) = parameter_figures(Results(results.folder))
    assert "of right. Dashed" in caption
    assert figure.axes[0].lines[1].get_ydata()[0] == 0.9


def test_the_report_of_an_earlier_release_says_what_it_lacks(tmp_path):
    assert main(["report", str(ROOT / "test/data/format1"), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "not recorded over time" in page
    assert "Last estimates" in page
