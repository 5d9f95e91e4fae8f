"""The examples that are one script each run as they stand."""

import runpy
import shutil

import matplotlib
import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat

from leaderless_consensus import Results
from test.support import ROOT


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    """Run an example in an empty folder, and return what it printed."""
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)

    def _run(name, *arguments):
        monkeypatch.setattr("sys.argv", [f"{name}.py", *map(str, arguments)])
        runpy.run_path(str(ROOT / f"examples/{name}.py"), run_name="__main__")
        matplotlib.pyplot.close("all")
        drawn, shown = (Image.open(at / f"{name}.png") for at in (tmp_path, ROOT / "docs/images"))
        assert drawn.size == pytest.approx(shown.size, rel=0.1)
        return capsys.readouterr().out

    return _run


def test_paper_figures(example):
    """The roots are arm1, arm4 and arm5, with equal weights, so S* is the mean of their S0."""
    printed = example("paper_figures")
    assert "The agreed S: [[0.0, 1.0], [-4.0, 0.0]]" in printed
    assert "within 5e-03 rad" in printed


def test_export_run(example, tmp_path):
    pytest.importorskip("pandas")
    assert "arm5" in example("export_run")
    results = Results(*(tmp_path / "results").iterdir())
    saved = loadmat("run.mat", simplify_cells=True)
    assert np.array_equal(saved["t"], results.t)
    assert np.array_equal(saved["arm2"]["S"], results.series("arm2", "S"))
    true = results.scenario.agents["arm2"]["plant"]["parameters"]
    assert saved["arm2"]["parameters"][-1] == pytest.approx(true, abs=1e-3)


def test_export_run_takes_the_results_of_an_earlier_release(example, tmp_path):
    pytest.importorskip("pandas")
    folder = shutil.copytree(ROOT / "test/data/format1", tmp_path / "old")
    assert "not recorded" in example("export_run", folder)
    assert loadmat("run.mat", simplify_cells=True)["left"]["q"].shape == (11, 2)
