"""What `check` says of closed paths and of the speed scaling, against simulated runs."""

import numpy as np
import pytest

from leaderless_consensus import check, load_scenario
from leaderless_consensus.analysis.predicted_paths import predicted_paths
from leaderless_consensus.scenario.build import build_agent
from test.support import PAIR, needs_arms

THETA = [0.9, 1.2, 0.2, 0.6, 0.3]
SQUARE = "defaults.output.path={points: [[0, 0], [0.4, 0], [0.4, 0.4], [0, 0.4]], corner: 0.03}"
EXACT = f"defaults.model.estimate={THETA}", "defaults.control={adaptation: none}", "rate=500"


def proposing(frequency, *phases):
    return [
        f"agents.{name}={{proposal: {{frequency: {frequency}, amplitude: 1, phase: {phase}}}}}"
        for name, phase in zip(("left", "right"), phases or (0, 0), strict=True)
    ]


@pytest.mark.parametrize(("key", "limit"), [("velocity", 0.8), ("torque", 16), ("torque_rate", 60)])
def test_the_shortest_lap_takes_a_simulated_arm_to_the_limit(run, key, limit):
    settings = SQUARE, *EXACT, f"defaults.limits.{key}={limit}"
    lap = check(load_scenario(PAIR, [*settings, *proposing(0.1)]))["agents"]["left"]["lap"]
    assert lap["limit"].startswith(f"the {key.replace('_', ' ')} limit of joint")
    frequency = 2 * np.pi / lap["shortest"]
    assert not check(load_scenario(PAIR, [*settings, *proposing(0.99 * frequency)]))["refusals"]
    (refusal, _) = check(load_scenario(PAIR, [*settings, *proposing(1.01 * frequency)]))["refusals"]
    assert f"The shortest lap is {lap['shortest']:.3g} s" in refusal
    free = run(PAIR, SQUARE, *EXACT, *proposing(frequency), "duration=9", "trace_rate=500")
    qd, tau = (free.series("left", field)[free.t > 9 - lap["shortest"]] for field in ("qd", "tau"))
    peaks = {"velocity": qd, "torque": tau, "torque_rate": 500 * np.diff(tau, axis=0)}
    assert np.abs(peaks[key]).max() == pytest.approx(limit, rel=0.05)


@pytest.mark.parametrize("limits", ["{torque: 10.2}", "{torque_rate: 4}"])
def test_the_ramp_is_long_enough_for_the_limits(run, limits):
    events = "events=[{at: 4, speed_scaling: 0}, {at: 12, speed_scaling: 1}]", "duration=20"
    motion = *proposing(1), "defaults.output.matrix=[[0.2, 0], [0, 0.2]]", "ramp_time=0.1"
    motion += ("defaults.plant.q0=[0, 0.2]", "defaults.plant.qd0=[0.2, 0]")
    results = run(PAIR, *EXACT, *motion, *events, f"defaults.limits={limits}", "trace_rate=500")
    assert 0.5 < results.scenario.ramp_time < 8
    assert results.series("left", "tracking_error")[results.t > 3.9].max() < 1e-3


def test_at_the_advised_frequency_each_point_is_reached_at_its_time(run):
    points, times = [[0, 0], [0.4, 0], [0.4, 0.3]], [0, 1.5, 2.5]
    path = f"defaults.output.path={{points: {points}, times: {times}}}"
    advice = check(load_scenario(PAIR, [path, *proposing(0.5)]))["advice"]
    (pace,) = (each for each in advice if each.startswith("left, right: the path's times"))
    frequency = float(pace.split()[-2])
    results = run(PAIR, path, *EXACT, *proposing(frequency), "duration=9", "trace_rate=100")
    t, q = results.t - 2 * np.pi / frequency, results.series("left", "q")
    for point, time in zip(points[1:], times[1:], strict=True):
        nearest = np.linalg.norm(q[t > 0] - point, axis=1).argmin()
        assert t[t > 0][nearest] == pytest.approx(time, abs=0.03)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("{points: [[0, 0], [0.4, 0], [0.4, 0.4]]}", "(left), (right) differ in their number"),
        ("{points: [[0, 0], [0.4, 0]], times: [0, 4000]}", "If the times are in milliseconds"),
    ],
)
def test_a_path_that_is_timed_otherwise_than_meant_gets_advice(path, words):
    settings = SQUARE, *proposing(0.5), f"agents.left.output.path={path}"
    assert words in " ".join(check(load_scenario(PAIR, settings))["advice"])


def test_proposals_with_no_phase_are_refused():
    (refusal,) = check(load_scenario(PAIR, [SQUARE, *proposing(1, 0, 3.14)]))["refusals"]
    assert refusal.startswith("The proposals cancel")
    skewed = check(load_scenario(PAIR, [SQUARE, "agents.left.S0=[[0, 3], [-1, 0]]"]))["refusals"]
    assert "so that η goes round a circle" in skewed[0]


@needs_arms
@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("agents.panda.output.path.points.2=[0.6, 0.9, 0.3]", "singularity, at (0.600, 0.4"),
        ("agents.ur5.output.path.points.2=[0.68, 0.15, 0.3]", "need a clearance of 30 mm"),
        ("agents.ur5.limits.position.lower=[-0.4, -7, -3, -7, -7, -7]", "shrink output.path"),
    ],
)
def test_reach_clearance_and_position_limits_are_checked_along_the_path(setting, words):
    assert words in " ".join(check(load_scenario("tray", [setting]))["refusals"])


@needs_arms
def test_a_forced_arm_does_not_set_off_on_a_path_that_it_cannot_finish(run):
    beyond = "agents.ur5.output.path.points.2=[1.0, 1.2, 0.3]"
    results = run("tray", beyond, "duration=4", force=True)
    (fault,) = (event for event in results.events if event.kind == "fault")
    assert fault.agent == "ur5"
    assert "the path takes" in fault.detail
    assert np.ptp(results.series("ur5", "q"), axis=0).max() < 1e-3


@pytest.mark.parametrize("together", ["true", "false"])
def test_the_predicted_start_on_a_path_is_that_of_a_simulation(run, together):
    settings = SQUARE, *EXACT, *proposing(0.5, 0, 1), f"stop_together={together}", "duration=3.6"
    results = run(PAIR, *settings)
    arms = {"left": build_agent(results.scenario.agent_config("left")).arm}
    times, paths, _ = predicted_paths(results.scenario, arms=arms)
    predicted = np.column_stack([np.interp(results.t, times, q) for q in paths["left"].T])
    assert np.abs(predicted - results.series("left", "q")).max() < 0.03
