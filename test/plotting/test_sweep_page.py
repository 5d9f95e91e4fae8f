import pytest

from leaderless_consensus.experiments.sweep.grid import combinations
from leaderless_consensus.experiments.sweep.results import SweepResults
from leaderless_consensus.experiments.sweep.table import empty_columns
from leaderless_consensus.plotting.sweep_figure import sweep_figure
from leaderless_consensus.plotting.sweep_page import write_sweep_page

K, LAW = "defaults.control.K", "defaults.control.adaptation"


def swept(grid, errors, folder=None):
    """Return a sweep whose runs have these errors. None diverged, and from 10 on none followed."""
    rows = []
    for values, error in zip(combinations(grid), errors, strict=True):
        row = {**values, **empty_columns("diverged" if error is None else "done")}
        row["tracking_error"] = row["position_error"] = error or 1e9
        rows.append({**row, "agreed": True, "followed": row["tracking_error"] < 10})
    return SweepResults("pair", folder, grid, rows, 0, [], "rad")


def drawn(axes, marker):
    return [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == marker]


def test_a_plot_has_the_medians_the_seeds_and_the_failures():
    results = swept({K: [40, 20, 60], "seed": [0, 1, 2]}, [2, 3, 7, 4, 5, 12, 1, None, None])
    axes = sweep_figure(results, K).axes[0]
    assert drawn(axes, "None") == [[[20, 5], [40, 3], [60, 1]]]
    assert drawn(axes, "_") == [[[40, 2], [40, 3], [40, 7]], [[20, 4], [20, 5], [20, 12]]]
    assert [point[0][0] for point in drawn(axes, "x")] == [60]
    hollow = [line for line in axes.lines if line.get_markerfacecolor() == "white"]
    assert [20, 5] in [line.get_xydata()[0].tolist() for line in hollow]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (f"{K} (N·m·s/rad)", "tracking error (rad)")
    assert results.best.values == {K: 40}


def test_each_combination_of_the_other_keys_has_a_line():
    figure = sweep_figure(swept({K: [20, 40], LAW: ["gradient", None]}, [1, 2, 3, 4]), LAW)
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["gradient", "null"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["K = 20", "K = 40"]
    points = [(round(x), y) for ((x, y),) in drawn(axes, "o")]
    assert points == [(0, 1), (1, 2), (0, 3), (1, 4)]


@pytest.mark.parametrize(
    ("values", "scale"),
    [([5], "linear"), ([1, 2, 3], "linear"), ([1, 10, 100], "log"), ([0, 1e-3, 0.1], "symlog")],
)
def test_the_axis_spreads_all_values_even_if_their_runs_failed(values, scale):
    axes = sweep_figure(swept({K: values}, [None] * len(values)), K).axes[0]
    low, high = axes.get_xlim()
    assert (axes.get_xscale(), low < min(values), max(values) < high) == (scale, True, True)


def test_the_page_has_a_plot_for_each_key_and_escapes_values(tmp_path):
    grid = {K: [20, 40], LAW: ["<b>$\\x$", "b"], "rate": [100], "seed": [0]}
    page = write_sweep_page(swept(grid, [1, None, 3, 4], tmp_path)).read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 2
    assert "<b>" not in page
    assert "<td>&lt;b&gt;" in page
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.html"]
