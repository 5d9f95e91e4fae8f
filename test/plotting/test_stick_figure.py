"""A user's model is drawn, and its results are read, without its code."""

import numpy as np
import pytest
from PIL import Image

from leaderless_consensus import Results
from leaderless_consensus.cli.main import main
from leaderless_consensus.plotting.stick_figure import StandIn
from test.own_classes import OWN_LAW, OWN_MODEL, own_pair


@pytest.mark.parametrize(
    ("revolute", "q", "points"),
    [
        ([True, True], [np.pi / 2, -np.pi / 2], [[0, 0, 0], [0, 0, 1], [1, 0, 1]]),
        ([False, True], [3, np.pi / 2], [[3, 0, 0], [3, 0, 1]]),
        ([False, False, True], [3, 4, np.pi / 2], [[3, 4, 0], [3, 5, 0]]),
        ([False] * 4, [1, 2, 3, 4], [[1, 2, 3], [1, 2, 3]]),
    ],
    ids=["arm", "cart and pole", "vessel", "no angles"],
)
def test_the_made_up_shape(revolute, q, points):
    figure = StandIn({"joints": revolute, "revolute": revolute}, 1.0)
    np.testing.assert_allclose(figure.points(np.array([q, q])), [points] * 2, atol=1e-12)


@pytest.fixture
def trapped(run, tmp_path):
    """Give a results folder whose module now leaves a mark if it is run, wherever it is found."""
    overrides = OWN_MODEL, OWN_LAW, "agents.left.model.revolute=[false, false]", "duration=0.2"
    folder, mark = run(own_pair(tmp_path / "lab"), *overrides).folder, tmp_path / "mark"
    for place in (tmp_path / "lab", folder):
        (place / "arms.py").write_text(f"open({str(mark)!r}, 'w').close()")
    yield folder
    assert not mark.exists()


def test_the_report_and_the_results_run_no_module(trapped, monkeypatch):
    monkeypatch.syspath_prepend(trapped)
    results = Results(trapped)
    assert results.series("left", "q").shape == (11, 2)
    assert np.isfinite([results.errors["position_error"][-1], results.verdict["followed"]]).all()
    assert main(["report", str(trapped), "--animate"]) == 0
    with Image.open(trapped / "report/animation.gif") as animation:
        assert animation.n_frames > 5


@pytest.mark.parametrize("deleted", [False, True])
def test_the_view_runs_no_module(trapped, tmp_path, monkeypatch, deleted):
    pytest.importorskip("viser", reason="needs the `view` extra")
    from leaderless_consensus.plotting.viewer.player import Player

    for place in (tmp_path / "lab", trapped) if deleted else ():
        (place / "arms.py").unlink()
    played = []
    monkeypatch.setattr(Player, "run", lambda player: played.append(player))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["view", str(trapped), "--port", "0"]) == 0
    assert len(played) == 1


def test_the_scenario_in_a_bag_runs_no_module(trapped, tmp_path):
    rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="needs the `bags` extra")
    from rosbags.typesys import Stores, get_typestore

    from leaderless_consensus.results.bag import unpack_bag

    store, kind = get_typestore(Stores.ROS2_JAZZY), "std_msgs/msg/String"
    message = store.types[kind]((trapped / "scenario.yaml").read_text())
    with rosbag2.Writer(tmp_path / "bag", version=9) as writer:
        connection = writer.add_connection("/consensus/scenario", kind, typestore=store)
        writer.write(connection, 1, store.serialize_cdr(message, kind))
    (tmp_path / "unpacked").mkdir()
    unpack_bag(tmp_path / "bag", tmp_path / "unpacked")
    assert Results(tmp_path / "unpacked").scenario.agents["left"]["model"]["class"] == "arms:Arm"
