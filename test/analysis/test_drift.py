"""What `check` makes of a motion that grows, against SciPy and against the simulator."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

from leaderless_consensus import check, load_scenario
from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.analysis.spectrum import Spectrum
from leaderless_consensus.cli.main import main
from leaderless_consensus.scenario.build import build_agent
from test.motions import STEADY_TURN, basis, drifting_model, in_basis, ramp, rotation, turntables
from test.support import needs_arms, paper_matrices, stacked

seeds = st.integers(0, 10**6)
RESONANCE = np.kron(np.eye(2), rotation(2)) + np.eye(4, k=2)


def group(S, eta, matrix, *overrides):
    """Two agents whose mean proposal is S and η, and whose η then is exp(S t) η."""
    settings = [f"defaults.output.matrix={np.asarray(matrix).tolist()}", *overrides]
    for name in "ab":
        settings += [f"agents.{name}={json.dumps({'S0': S.tolist(), 'eta0': list(eta)})}"]
    return load_scenario(STEADY_TURN, settings)


def flow(S, eta, t):
    """Return exp(S t) η at evenly spaced times from 0."""
    path, step = [np.array(eta, dtype=float)], expm(S * t[1])
    for _ in t[1:]:
        path.append(step @ path[-1])
    return np.array(path)


def number(text, before):
    return float(re.search(before + r" (-?[\d.]+(e[+-]\d+)?)", text)[1])


def test_a_steady_turn_is_predicted_as_it_runs(run, capsys):
    assert main(["check", str(STEADY_TURN), "--json"]) == 0
    found = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    arm, results = found["agents"]["a"], run(STEADY_TURN)
    assert results.summary["followed"]
    late = results.t > 15
    predicted = arm["centre"] + np.outer(results.t[late], arm["drift"])
    assert results.series("a", "q")[late] == pytest.approx(predicted, abs=3e-3)
    assert arm["drift"] == found["drift"] == [pytest.approx(0.75 * 0.75), 0]
    assert arm["velocity"] == pytest.approx(np.abs(results.series("a", "qd")[-1]), abs=1e-4)
    assert arm["torque"] == pytest.approx(abs(results.series("a", "tau")[late]).max(0), rel=2e-3)
    assert (arm["lowest"], arm["highest"]) == ([0, 0.5], [None, pytest.approx(0.75)])
    assert arm["any_links"]["highest"] == [None, 1]
    assert arm["any_links"]["velocity"] == [1, 0]
    assert main(["check", str(STEADY_TURN)]) == 0
    assert re.search(r"joint1 .* 0\.562 +0\.000 to +∞", capsys.readouterr().out)


@settings(max_examples=20)
@given(seeds)
def test_the_prediction_is_the_matrix_exponential_in_any_basis(seed):
    rng = np.random.default_rng(seed)
    J = drifting_model(rng)
    T, z = basis(rng, len(J)), rng.normal(size=len(J))
    rows = rng.normal(size=(2, len(J)))
    rows[1, 0] = 0  # the second joint does not see the drift
    scenario = group(in_basis(T, J), T @ z, rows @ np.linalg.inv(T))
    found = check(scenario)
    json.dumps(found, allow_nan=False)
    assert found["refusals"] == []
    arm, t = found["agents"]["a"], np.linspace(0, 120, 12_001)
    path = flow(J, z, t)
    q, qd, late = path @ rows.T, path @ (rows @ J).T, t > 50
    assert arm["drift"] == [pytest.approx(rows[0, 0] * J[0, 1] * z[1]), 0]
    about_centre = (q - arm["centre"] - np.outer(t, arm["drift"]))[late]
    assert about_centre.max(0) == pytest.approx(arm["swing"], abs=1e-3)
    assert -about_centre.min(0) == pytest.approx(arm["swing"], abs=1e-3)
    assert arm["velocity"] == pytest.approx(np.abs(qd[late]).max(0), rel=1e-3, abs=1e-5)
    ends = np.array([arm["lowest"], arm["highest"]], dtype=float)
    expected = np.array([q.min(0), q.max(0)])
    expected[int(arm["drift"][0] > 0), 0] = np.nan
    assert ends == pytest.approx(expected, abs=3e-3, nan_ok=True)
    times, eta = Prediction(scenario, Graph(scenario.neighbours)).timeline([0], np.zeros(0))
    assert eta[-1, 0] == pytest.approx(T @ expm(J * times[-1]) @ z, abs=1e-4)


@given(seeds, st.sampled_from([1, 100, 10_000]))
def test_each_kind_of_growth_is_named_in_any_basis(seed, condition):
    rng = np.random.default_rng(seed)
    J = drifting_model(rng)
    kinds = {
        None: rotation(0.7),
        "accelerates": np.eye(3, k=1),
        "resonates": RESONANCE,
        "grows": np.diag([1e-3, -1]),
    }
    for word, block in kinds.items():
        S = block_diag(J, block)
        T = basis(rng, len(S), condition)
        growth = Spectrum(np.mean([in_basis(T, k * S) for k in (0.3, 1.7)], 0)).growth
        assert (growth and growth.split()[0].strip(",")) == word


@pytest.mark.parametrize(
    ("S", "reason"),
    [
        (np.eye(3, k=1), "accelerates for ever, so its speed has no bound: S* has the"),
        (RESONANCE, "resonates, so its swing at 2 rad/s grows for ever: S* has the"),
        (np.diag([0.1, 0]), "grows exponentially, and doubles every 6.93 s: S* has the"),
        (np.array([[-0.43302, 0.75], [-0.25, 0.43302]]), "give S0 to 13 digits"),
    ],
)
def test_a_speed_that_grows_is_refused_with_its_reason(S, reason):
    (refusal,) = check(group(S, [1.0] * len(S), np.eye(2, len(S))))["refusals"]
    assert reason in refusal


@pytest.mark.parametrize("S", [np.kron(np.eye(2), rotation(2)), np.array([[0, 1], [-1e-6, 0]])])
def test_equal_or_very_slow_sinusoids_are_no_growth(S):
    found = check(group(S, [1.0] * len(S), np.eye(2, len(S))))
    assert (found["refusals"], any(found["drift"])) == ([], False)
    assert found["frequencies"] == pytest.approx([abs(np.linalg.eigvals(S)[0])] * (len(S) // 2))


@settings(max_examples=15)
@given(seeds, st.sampled_from([3, 40]))
def test_only_a_limit_ahead_of_the_drift_refuses_it_and_the_time_is_right(seed, distance):
    rng = np.random.default_rng(seed)
    J = drifting_model(rng)
    z, rows = rng.uniform(-0.3, 0.3, len(J)), rng.uniform(-1, 1, (2, len(J)))
    sign = rng.choice([-1, 1])
    z[1], rows[:, 0] = sign * rng.uniform(0.5, 1), (1, 0)
    ahead, behind = ("upper", "lower")[::sign]
    limits = f"defaults.limits.position={{{behind}: {-9 * sign}, {ahead}: [%s, {9 * sign}]}}"
    assert check(group(J, z, rows, limits % "null"))["refusals"] == []
    found = check(group(J, z, rows, limits % (distance * sign)))
    t = np.linspace(0, 450, 45_001)
    expected = t[(sign * flow(J, z, t) @ rows[0] >= distance).argmax()]
    assert found["agents"]["a"]["limit_time"] == [pytest.approx(expected, abs=0.02), None]
    first, _ = found["refusals"]
    assert first.startswith("a: joint1 drifts at")
    assert f"its {ahead} position limit" in first
    assert number(first, "after") == pytest.approx(expected, rel=0.01)


def test_a_limit_that_is_met_while_the_group_agrees_or_is_behind_the_start(run):
    found = check(load_scenario(STEADY_TURN, ["defaults.limits.position.upper=[0.6, 2]"]))
    results = run(STEADY_TURN, "duration=2")
    for name in "ab":
        reached = np.interp(0.6, results.series(name, "eta")[:, 0], results.t)
        assert found["agents"][name]["limit_time"][0] == pytest.approx(reached, abs=0.02)
    behind = load_scenario(STEADY_TURN, ["agents.a.limits.position.lower=[0.1, -2]"])
    (refusal,) = check(behind)["refusals"]
    assert refusal.startswith("a: joint1 needs 0.000 with room to brake before it drifts away")


def test_speeds_that_cancel_leave_no_drift():
    changes = [
        "agents.b={S0: [[0, 1], [0, 0]], eta0: [0, -0.5]}",
        "defaults.limits.position.upper=1",
    ]
    found = check(load_scenario(STEADY_TURN, changes))
    assert (found["refusals"], found["drift"]) == ([], [0, 0])


def test_the_peak_torque_is_found_at_any_angle_of_a_slow_turn_under_a_fast_swing():
    S, theta = block_diag(ramp(), rotation(3)), [0.9, 1.2, 0.2, 0.6, 0.3]
    found = check(group(S, [1.5, 0.002, 0, 0.4], [[1, 0, 0, 0], [0, 0, 1, 0]]))["agents"]["a"]
    peak = np.zeros(2)
    for angle, phase in np.ndindex(60, 60):
        swing, rate = 0.4 * np.sin(phase * np.pi / 30), 1.2 * np.cos(phase * np.pi / 30)
        qd = np.array([0.002, rate])
        M, C, G = paper_matrices(theta, np.array([angle * np.pi / 30, swing]), qd)
        peak = np.maximum(peak, np.abs(M @ [0, -9 * swing] + C @ qd + G))
    assert found["torque"] == pytest.approx(peak, rel=0.02)


def test_the_speed_of_a_drift_and_of_the_blend_into_it_meet_the_velocity_limit(run):
    def with_limit(limit):
        same = "agents.b={S0: [[0, 1], [0, 0]], eta0: [0, 0.5]}"
        at_once = "defaults.plant.q0=[0, 0.5]", "defaults.control.K=40"
        return [same, *at_once, f"defaults.limits.velocity={limit}"]

    assert "over its velocity" in check(load_scenario(STEADY_TURN, with_limit(0.45)))["refusals"][0]
    for limit, too_low in ((0.8, True), (1.1, False)):
        found = check(load_scenario(STEADY_TURN, with_limit(limit)))
        events = run(STEADY_TURN, *with_limit(limit), "duration=4", force=True).events
        assert any("catch up" in text for text in found["advice"]) == too_low
        assert bool(found["refusals"]) == too_low
        assert any(event.detail.startswith("velocity_limit") for event in events) == too_low


def test_it_advises_against_proposals_of_which_only_the_exact_mean_drifts():
    def advised(*overrides):
        found = check(load_scenario(STEADY_TURN, overrides))
        assert not found["refusals"]
        return any("Only this exact mean" in text for text in found["advice"])

    assert advised("agents.a.S0=[[0, 1], [0.1, 0]]", "agents.b.S0=[[0, 1], [-0.1, 0]]")
    assert not advised()


def test_it_advises_against_a_root_that_could_not_rejoin_the_drift():
    for edges, advised in ((["edges=[{from: a, to: b}]"], True), ([], False)):
        advice = check(load_scenario(STEADY_TURN, edges))["advice"]
        assert any(text.startswith("a hears no other agent") for text in advice) == advised


def test_a_formation_that_cruises_with_a_weave_keeps_its_ranges_on_a_bad_network(run):
    """η has two positions, two speeds and a weave. The second joint takes only the weave."""
    overrides = ["duration=25", "trace_rate=10", "defaults.model.gravity=0"]
    overrides += ["defaults.output.matrix=[[1, 0, 0.5, 0, 0.2, 0], [0, 0, 0, 0, 0, 0.5]]"]
    for name, w, eta in (("a", 0.8, [0, 1, 0, 0.2, 1, 0]), ("b", 1.2, [1, 0.5, 0, 0.4, 0.5, 0.5])):
        S = block_diag(ramp(), ramp(), rotation(w)).tolist()
        overrides += [f"agents.{name}={{S0: {S}, eta0: {eta}}}"]
    arm = check(load_scenario(STEADY_TURN, overrides))["agents"]["a"]
    results = run(STEADY_TURN, *overrides)
    late = results.t > 15
    about_centre = results.series("a", "q") - arm["centre"] - np.outer(results.t, arm["drift"])
    assert np.abs(about_centre[late]).max(0) == pytest.approx(arm["swing"], abs=5e-3)
    results = run(STEADY_TURN, *overrides, "network={delay: 0.4, jitter: 0.1, loss: 0.5}")
    assert results.summary["followed"]
    assert arm["any_links"]["highest"] == [None, pytest.approx(0.5)]
    assert np.abs(stacked(results, "eta")[..., 5]).max() <= 1 + 1e-9


@needs_arms
@pytest.mark.parametrize("interface", ["effort", "position"])
def test_a_continuous_joint_turns_for_ever_beside_joints_with_limits(run, interface):
    overrides = [*turntables(), f"defaults.control.interface={interface}", "duration=12"]
    arm = check(load_scenario(STEADY_TURN, overrides))["agents"]["a"]
    results = run(STEADY_TURN, *overrides)
    assert results.summary["followed"]
    assert not results.events
    turned = arm["centre"][0] + 12 * arm["drift"][0]
    assert results.series("a", "q")[-1, 0] == pytest.approx(turned, abs=0.01)
    assert turned > 2 * np.pi


@needs_arms
def test_a_joint_with_an_end_cannot_drift():
    overrides = [*turntables(), "defaults.output.matrix.1=[0.01, 0, 0, 0]"]
    refusal, _ = check(load_scenario(STEADY_TURN, overrides))["refusals"]
    assert refusal.startswith("a: lift drifts at 0.009 m/s")
    assert number(refusal, "after") == pytest.approx(0.4 / 0.009, rel=0.01)
    assert "remove that limit" not in refusal


def drifting_tools(speed):
    S, matrix = block_diag(ramp(), rotation(1)).tolist(), [[0] * 4, [1, 0, 0, 0], [0, 0, 0.03, 0]]
    agents = (f"agents.{name}" for name in ("panda", "ur5"))
    keys = ("proposal=null", f"S0={S}", f"eta0=[0, {speed}, 0, 1]")
    return [f"defaults.output.matrix={matrix}", *(f"{a}.{key}" for a in agents for key in keys)]


@needs_arms
@pytest.mark.parametrize("speed", [0.05, 1e-4])
def test_a_tool_that_drifts_is_refused_for_when_it_leaves_its_reach(speed):
    scenario = load_scenario("tool_circle", drifting_tools(speed))
    found = check(scenario)
    json.dumps(found, allow_nan=False)
    refusal = next(text for text in found["refusals"] if text.startswith("ur5"))
    assert f"The tool drifts at {speed:g} m/s" in refusal
    tool = build_agent(scenario.agent_config("ur5")).output
    y = np.linspace(0, 1, 2001)
    failed = [
        np.isnan(tool.map_path(np.array([[[x, 0, z, 0] for x in y]]))[0, :, 0]) for z in (1, -1)
    ]
    least, most = sorted(y[side.argmax()] for side in failed)
    # A slow drift fails at the worst phase of the swing, and a fast one at whichever it has then.
    assert (
        least - 0.01 < speed * number(refusal, "after") < (most if speed > 0.01 else least) + 0.01
    )


@needs_arms
def test_the_agent_of_a_tool_that_drifts_objects_with_about_the_same_time():
    scenario = load_scenario("tool_circle", drifting_tools(0.001))
    refusal = next(text for text in check(scenario)["refusals"] if text.startswith("ur5"))
    agent = build_agent(scenario.agent_config("ur5"))
    agent.deactivate()
    agent.step(0, agent.output.offset, np.zeros(6))
    assert not agent.activate()
    assert agent.objection.startswith("the group's drift would take tool0")
    assert number(agent.objection, "about") == pytest.approx(number(refusal, "after"), rel=0.1)


def gantries(tmp_path, end):
    """Return the overrides for tools that slide along x, on a rail with this upper limit."""
    inertia = '<inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/>'
    parts = [
        f'<link name="l{i + 1}"><inertial><mass value="1"/>{inertia}</inertial></link>'
        f'<joint name="j{i}" type="prismatic"><parent link="l{i}"/><child link="l{i + 1}"/>'
        f'<axis xyz="{axis}"/><limit lower="-5" upper="5" effort="500" velocity="5"/></joint>'
        for i, axis in enumerate(("1 0 0", "0 1 0", "0 0 1"))
    ]
    (urdf := tmp_path / "xyz.urdf").write_text(
        f'<robot name="r"><link name="l0"/>{"".join(parts)}</robot>'
    )
    keys = (
        f"model.path={urdf}",
        "output.tool=l3",
        f"limits.position.upper={json.dumps([end, 5, 5])}",
    )
    return [*turntables(), *(f"defaults.{key}" for key in keys)]


@needs_arms
@pytest.mark.parametrize("way", ["plant.armature=0.1", "control.interface=position"])
def test_a_tool_follows_far_along_an_endless_rail(run, tmp_path, way):
    results = run(STEADY_TURN, *gantries(tmp_path, None), f"defaults.{way}", "duration=22")
    assert results.series("a", "q")[-1, 0] > 19
    assert (results.summary["status"], results.summary["followed"]) == ("done", True)


@needs_arms
@pytest.mark.parametrize("end", [5, 500, None])
def test_a_tool_on_a_rail_may_drift_as_far_as_the_rail_goes(tmp_path, end):
    found = check(load_scenario(STEADY_TURN, gantries(tmp_path, end)))
    arm = found["agents"]["a"]
    assert arm["drift"] == [pytest.approx(0.9), 0, 0]
    assert arm["limit_time"] == [end and pytest.approx(end / 0.9, rel=0.01), None, None]
    assert len(found["refusals"]) == (2 if end else 0)


@needs_arms
def test_a_tool_that_does_not_see_the_drift_is_not_affected():
    overrides = [*drifting_tools(0.05), "defaults.output.matrix.1=[0, 0, 0, 0.03]"]
    found = check(load_scenario("tool_circle", overrides))
    assert found["refusals"] == []
    assert found["agents"]["ur5"]["tool"]["swing"] == pytest.approx([0, 0.03, 0.03])
    assert not any(found["agents"]["ur5"]["drift"])
