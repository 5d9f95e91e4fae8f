"""Each folder of examples/ runs, draws its picture, and reaches the figures that the manual gives.

To add one, write examples/NAME/main.py, which saves NAME.png in the working directory. Copy that to
docs/images/, show it in docs/examples.md, and add a function `verify_NAME` here.
"""

import runpy

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

from leaderless_consensus import Results
from test.support import ROOT, stacked

EXAMPLES = sorted(path.parent.name for path in ROOT.glob("examples/*/main.py"))
VECTORS = st.lists(st.floats(-1, 1), min_size=9, max_size=9).map(lambda v: np.reshape(v, (3, 3)))


def execute(name, monkeypatch, *arguments):
    if name == "export_run":
        pytest.importorskip("pandas")
    matplotlib.use("agg")
    monkeypatch.setattr("sys.argv", ["main.py", *map(str, arguments)])
    runpy.run_path(str(ROOT / "examples" / name / "main.py"), run_name="__main__")


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    execute(name, monkeypatch)
    assert (tmp_path / f"{name}.png").is_file()
    assert (ROOT / f"docs/images/{name}.png").stat().st_size < 100_000
    assert f"(images/{name}.png)" in (ROOT / "docs/examples.md").read_text()
    globals()[f"verify_{name}"](*map(Results, sorted(tmp_path.glob("results/*"))))


def verify_vessels(results):
    q, qd = stacked(results, "q")[-1], stacked(results, "qd")[-1]
    assert q - q[1] == pytest.approx(np.array([[-3, 2, 0], [0, 0, 0], [-2, -3, 0]]), abs=1e-4)
    assert qd == pytest.approx(np.tile([0.4, 0.1, 0], (3, 1)), abs=1e-3)  # the proposals' mean
    for agent in results.summary["agents"].values():
        assert np.ravel(agent["frequencies"]) == pytest.approx([1.5] * 3, rel=0.01)


def verify_spacecraft(results):
    assert results.summary["position_error"] < 5e-4
    assert np.ptp(stacked(results, "q")[-210:, :, :2], axis=0).min() > 0.3
    assert stacked(results, "S")[-1, :, 0, 1] == pytest.approx([0.3] * 3, rel=1e-3)


def verify_own_law(*runs):
    errors = {
        run.scenario.agents["left"]["control"]["adaptation"]: run.summary["tracking_error"]
        for run in runs
    }
    assert 100 * errors["composite"] < errors["gradient"] < errors["slotine_li:SlotineLi"] < 0.02


def verify_paper_figures(results):
    assert stacked(results, "S")[-1] == pytest.approx(
        np.tile([[0, 1], [-4, 0]], (5, 1, 1)), abs=1e-6
    )
    assert results.summary["position_error"] == pytest.approx(5e-3, rel=0.1)


def verify_export_run(results):
    saved = loadmat("run.mat", simplify_cells=True)
    assert np.array_equal(saved["t"], results.t)
    assert np.array_equal(saved["arm2"]["S"], results.series("arm2", "S"))
    true = results.scenario.agents["arm2"]["plant"]["parameters"]
    assert saved["arm2"]["parameters"][-1] == pytest.approx(true, abs=1e-3)


def test_export_run_takes_the_results_of_an_earlier_release(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    execute("export_run", monkeypatch, ROOT / "test/data/format1")
    assert "not recorded" in capsys.readouterr().out
    assert loadmat("run.mat", simplify_cells=True)["left"]["q"].shape == (11, 2)


def model(folder, module, name):
    return runpy.run_path(str(ROOT / "examples" / folder / f"{module}.py"))[name]()


def body_rates(rates_at, state, h=1e-4):
    """Return a body's velocity and its derivative, by differences along q + q̇ t + q̈ t²/2."""
    q, qd, qdd = state
    before, now, after = (rates_at(q + qd * t + qdd * t * t / 2, qd + qdd * t) for t in (-h, 0, h))
    return now, (after - before) / (2 * h)


@given(VECTORS)
def test_the_vessel_obeys_kirchhoffs_equations(state):
    def to_hull(q, vector):
        return Rotation.from_euler("z", q[2]).inv().apply(vector)

    theta = np.array([26, 34, 2.8, 1, 2, 3, 4, 5, 6])
    nu, nu_dot = body_rates(to_hull, state)
    (u, v, r), (p_u, p_v, _) = nu, theta[:3] * nu
    force = theta[:3] * nu_dot + [-r * p_v, r * p_u, u * p_v - v * p_u]
    force += (theta[3:6] + theta[6:] * abs(nu)) * nu
    tau = model("vessels", "vessel", "Vessel").inverse_regressor(*state) @ theta
    assert to_hull(state[0], tau) == pytest.approx(force, abs=1e-4)


@given(VECTORS)
def test_the_spacecraft_obeys_eulers_equations(state):
    def omega_at(q, qd, h=1e-4):
        turn = Rotation.from_mrp(q - h * qd).inv() * Rotation.from_mrp(q + h * qd)
        return turn.as_rotvec() / (2 * h)

    J = np.array([[20, 1.2, 0.9], [1.2, 17, 1.4], [0.9, 1.4, 15]])
    omega, omega_dot = body_rates(omega_at, state)
    torque = J @ omega_dot + np.cross(omega, J @ omega)
    expected = [omega_at(state[0], axis) @ torque for axis in np.eye(3)]  # by virtual work
    W = model("spacecraft", "spacecraft", "Spacecraft").inverse_regressor(*state)
    assert pytest.approx(expected, abs=1e-2) == W @ [20, 17, 15, 1.2, 0.9, 1.4]
