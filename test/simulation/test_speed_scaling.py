"""Simulated groups that slow down, pause, stop together, and carry a tray."""

import numpy as np
import pytest

from benchmarks.cases import BAD_NETWORK
from benchmarks.path_geometry import distance_from_polygon, tool_places
from leaderless_consensus import ConsensusError, Results, check, load_scenario, simulate
from leaderless_consensus.results.outcome import describe_outcome
from test.support import PAIR, ROOT, needs_arms, stacked

ONE_STOPS = ROOT / "test/data/cases/one-stops/case.yaml"


def events(*pairs):
    return f"events={[{'at': at, 'speed_scaling': speed} for at, speed in pairs]}"


def test_a_slowed_group_takes_the_same_path(run):
    full = run(PAIR, "duration=3", "exchange_rate=100", "rate=400")
    half = run(
        PAIR, "duration=6", "trace_rate=25", "exchange_rate=50", "rate=200", events((0, 0.5))
    )
    assert stacked(half, "eta") == pytest.approx(stacked(full, "eta"), abs=1e-12)
    assert (stacked(half, "speed_scaling") == 0.5).all()


def test_arms_keep_step_and_what_they_have_learned_through_a_pause_on_a_bad_network(run):
    changes = events((15, 0), (25, 0.2), (27, 1), (29, 0))
    results = run("five_arms_composite", "duration=31", BAD_NETWORK, changes)
    assert results.errors["position_error"][results.t > 14].max() < 1e-3
    assert stacked(results, "tracking_error")[results.t > 14].max() < 1e-3
    eta, theta = (
        stacked(results, f)[(results.t >= 16) & (results.t <= 25)] for f in ("eta", "parameters")
    )
    assert (eta == eta[0]).all()
    assert theta[-1] == pytest.approx(theta[0], abs=0.01)
    assert "At the end, the group was paused by an event." in describe_outcome(results)


def test_results_of_an_earlier_release_ran_at_full_speed():
    saved = Results(ROOT / "test/data/format1")
    assert saved.series("left", "speed_scaling").tolist() == [1] * len(saved.t)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("stop_together=sometimes", "expected auto, true, false or a list"),
        ("stop_together=[left, rihgt]", "did you mean 'right'"),
        (events((1, 25)), "must be at most 1"),
        ("events=[{at: 1, speed_scaling: 0, stop: left}]", "needs exactly one of"),
    ],
)
def test_a_bad_setting_is_refused(setting, words):
    with pytest.raises(ConsensusError, match=words):
        load_scenario(PAIR, [setting])


@needs_arms
class TestArmsThatCouldTouch:
    @pytest.fixture(autouse=True)
    def _needs_coal(self):
        pytest.importorskip("coal")

    def test_check_finds_them_and_says_that_links_would_overlap(self):
        findings = check(load_scenario(ONE_STOPS))
        assert findings["stop_together"] == ["panda", "ur5"]
        assert "would overlap" in findings["warnings"][-1]
        assert findings["clearance"]["out_of_step"][0]["at_a_stop"]["distance"] > 0.03
        apart = check(load_scenario(ONE_STOPS, ["stop_together=false"]))
        assert "Nothing stops that at run time" in apart["warnings"][-1]
        assert check(load_scenario("tool_circle"))["stop_together"] == []

    @pytest.mark.parametrize(("name", "at"), [("panda", 5.2), ("ur5", 7.82)])
    def test_the_other_arm_stops_too_when_it_heads_for_the_stopped_one(self, run, name, at):
        results = run(ONE_STOPS, f"events=[{{at: {at}, stop: {name}}}]", f"duration={at + 1}")
        panda, ur5 = (
            tool_places(block, results.series(arm, "q")[results.t > at - 0.5])
            for arm, block in results.scenario.agents.items()
        )
        closing = (ur5 - panda)[0, 0] - (ur5 - panda)[:, 0]
        assert 0.025 < closing.max() < 0.066 - 0.030


@needs_arms
def test_two_different_arms_carry_the_tray_round_its_rectangle_and_pause(tmp_path):
    scenario = load_scenario("tray", ["duration=24", events((20, 0), (21.5, 0.2), (22.5, 1))])
    results = simulate(scenario, tmp_path)
    rows, places = results.t > 8, {}
    for name, block in scenario.agents.items():
        points = np.array(block["output"]["path"]["points"])
        places[name] = tool_places(block, results.series(name, "q")[rows])
        to_corners = np.linalg.norm(places[name][:, None] - points, axis=-1)
        assert distance_from_polygon(places[name][to_corners.min(1) > 0.01], points).max() < 3e-4
        assert to_corners.min(0).max() < 0.003
    assert np.linalg.norm(places["ur5"] - places["panda"] - (0.4, 0, 0), axis=1).max() < 5e-4
    assert results.summary["followed"]
