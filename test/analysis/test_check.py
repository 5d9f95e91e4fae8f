import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus import check, load_scenario, simulate
from leaderless_consensus.cli.main import main
from test.support import PAIR, needs_arms, stacked

SPLIT = "edges=[{from: arm1, to: arm2}, {from: arm4, to: arm5}, {from: arm5, to: arm4}]"
GROWING = "agents.arm1.S0=[[0, -9], [-6, 0]]"


def findings(*overrides):
    return check(load_scenario("five_arms", overrides))


def test_the_example(capsys):
    assert main(["check", "five_arms", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["roots"] == pytest.approx(dict.fromkeys(["arm1", "arm4", "arm5"], 1 / 3))
    assert found["lambda1"] == pytest.approx(1)
    assert np.allclose(found["S_star"], [[0, 1], [-4, 0]])
    assert found["frequencies"] == pytest.approx([2])
    arm = found["agents"]["arm5"]
    assert arm["swing"] == pytest.approx([0.1283, 0.2566], abs=1e-4)
    assert arm["highest"][0] == 0.9
    assert found["gain_bounds"]["mu2"] == pytest.approx(4)
    assert found["refusals"] == []
    assert main(["check", "five_arms"]) == 0
    assert "2 rad/s" in capsys.readouterr().out


def test_groups_that_cannot_agree_are_named():
    (refusal,) = findings(SPLIT)["refusals"]
    assert "(arm1), (arm3), (arm4, arm5)" in refusal
    assert "Add an edge" in refusal


@pytest.mark.parametrize("S0", ["[[0.01, 1], [-1, 0]]", "[[0, 1], [1, 0]]"])
def test_a_growing_motion_is_refused(S0):
    (refusal,) = findings(*(f"agents.arm{i}.S0={S0}" for i in (1, 4, 5)))["refusals"]
    assert "change S0 of arm1, arm4, arm5" in refusal


def test_a_dying_motion_is_allowed():
    found = findings(*(f"agents.arm{i}.S0=[[-1, 1], [0, -1]]" for i in (1, 4, 5)))
    assert (found["refusals"], found["frequencies"]) == ([], [])
    assert found["agents"]["arm1"]["swing"] == [0, 0]


@pytest.mark.parametrize("fault", [SPLIT, GROWING])
def test_commands_refuse_unless_forced(fault, tmp_path):
    given = ["five_arms", "--set", fault]
    assert main(["check", *given]) == 2
    given += ["--duration", "0.02", "--out", str(tmp_path)]
    assert main(["run", *given]) == main(["simulate", *given]) == 2
    assert not any(tmp_path.iterdir())
    assert main(["simulate", *given, "--force"]) == 0


@pytest.mark.parametrize(("K", "unstable"), [(30, False), (70, True)])
def test_the_verdict_on_k_is_what_happens(run, K, unstable):
    setting = [f"defaults.control={{K: {K}, adaptation: none}}", "defaults.plant.delay_steps=1"]
    verdict = findings(*setting)["agents"]["arm1"]["loop"]["verdict"]
    results = run("five_arms", *setting, "duration=3")
    buzzed = any(event.kind == "oscillation" for event in results.events)
    assert (verdict == "unstable") == buzzed == unstable
    assert results.summary["status"] == "done"


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(2, 7))
def test_predicted_model_is_the_continuous_runs(tmp_path_factory, seed, size):
    rng = np.random.default_rng(seed)
    order = rng.permutation(size)
    edges = {(order[rng.integers(i)], order[i]) for i in range(1, size)}
    edges |= {(i, j) for i, j in rng.integers(size, size=(size, 2)) if i != j}
    proposals = rng.uniform(-1, 1, (size, 3))
    data = {
        "format": 1,
        "duration": 14,
        "trace_rate": 1,
        "edges": [{"from": f"a{i}", "to": f"a{j}", "weight": rng.uniform(1, 2)} for i, j in edges],
        "defaults": {
            "eta0": [0.1, 0],
            "model": {"type": "two_link", "gravity": 0},
            "control": {"K": 2, "alpha": 1, "Lambda": 100, "adaptation": "gradient"},
            "internal_model": {"sinusoids": 0, "bias": False},
            "plant": {"parameters": [1, 1, 0.1, 0, 0]},
        },
        "agents": {
            f"a{i}": {"S0": [[a / 2, 2 + b], [-2 + c, -a / 2]]}
            for i, (a, b, c) in enumerate(proposals)
        },
    }
    folder = tmp_path_factory.mktemp("graph")
    (folder / "graph.yaml").write_text(json.dumps(data))
    scenario = load_scenario(folder / "graph.yaml")
    final = stacked(simulate(scenario, folder / "out", continuous=True), "S")[-1]
    assert np.abs(final - check(scenario)["S_star"]).max() < 1e-6


def test_a_network_that_can_enlarge_the_motion_gets_advice():
    assert "much larger than predicted" in "".join(findings("network.delay=0.2")["advice"])
    assert "much larger than predicted" not in "".join(findings()["advice"])


DRIVERS = [
    "defaults.plant=null",
    "defaults.model.estimate=[1, 1, 0.1, 1, 0.5]",
    "defaults.limits={torque: 60, velocity: 2}",
    "defaults.driver={preset: ur}",
    *(f"agents.arm{i}.plant=null" for i in range(1, 6)),
]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("defaults.driver.command_topic=/one", "arm1 and arm2 would both command /one"),
        ("defaults.driver.timeout=100", "driver.timeout is in seconds"),
        ("agents.arm2.driver.preset=isaac_sim", "Use one driver.clock"),
        ("network.delay=2", "Raise observer.timeout"),
        ("agents.arm2.S0=[[0, 1e200], [-1e200, 0]]", "too fast to be sampled"),
    ],
)
def test_settings_that_contradict_each_other(override, message):
    with np.errstate(all="ignore"):
        assert message in findings(*DRIVERS, override)["refusals"][0]


def test_it_reports_that_no_worst_case_range_is_known(capsys):
    assert findings()["agents"]["arm1"]["any_links"]["highest"] == [None, None]
    main(["check", "five_arms"])
    assert "No bound is known" in capsys.readouterr().out


def test_rotations_keep_the_largest_proposal_and_advise_of_a_limit_inside_it(capsys):
    limit = "agents.right.limits.position.upper=0.19"
    found = check(load_scenario(PAIR, [limit]))
    widest = {"lowest": [-0.2] * 2, "highest": [0.2] * 2, "velocity": [0.4] * 2}
    assert found["agents"]["right"]["any_links"] == {k: pytest.approx(v) for k, v in widest.items()}
    assert not found["refusals"]
    assert any("pass a limit of right," in advice for advice in found["advice"])
    main(["check", str(PAIR)])
    assert "-0.200 to  0.200" in capsys.readouterr().out


@needs_arms
@pytest.mark.parametrize(("swing", "has_room"), [(0.3, True), (9, False)])
def test_wider_limits_are_suggested_only_inside_those_of_the_urdf(swing, has_room):
    changes = [f"output.matrix.0=[{swing}, 0]", "limits.position={lower: -0.01, upper: 0.01}"]
    scenario = load_scenario("mixed_arms", [f"agents.ur5.{change}" for change in changes])
    first = next(text for text in check(scenario)["refusals"] if "pan_joint needs" in text)
    assert first.endswith("widen limits.position.") == has_room


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans())
def test_the_worst_case_range_holds_on_a_bad_network(tmp_path_factory, seed, stretched):
    rng = np.random.default_rng(seed)
    matrix, stretch = rng.normal(size=(2, 3)) / 3, 2 if stretched else 1
    overrides = [
        "duration=4",
        f"network={{delay: {rng.uniform(0, 0.6)}, jitter: 0.1, loss: {rng.uniform(0, 0.9)}}}",
        "events=[{at: 1, stop: left}, {at: 2.5, start: left}]",
        f"defaults.output={{offset: [0.3, -1], matrix: {matrix.tolist()}}}",
    ]
    for name in ("left", "right"):
        w = rng.uniform(0.3, 3)
        overrides += [
            f"agents.{name}.S0={[[0, 0, 0], [0, 0, w / stretch], [0, -w * stretch, 0]]}",
            f"agents.{name}.eta0={rng.normal(size=3).tolist()}",
        ]
    scenario = load_scenario(PAIR, overrides)
    widest = check(scenario)["agents"]["left"]["any_links"]
    results = simulate(scenario, tmp_path_factory.mktemp("network"))
    eta, S = stacked(results, "eta"), stacked(results, "S")
    q_d, speed = [0.3, -1] + eta @ matrix.T, (S @ eta[..., None])[..., 0] @ matrix.T
    assert (q_d >= np.array(widest["lowest"]) - 1e-6).all()
    assert (q_d <= np.array(widest["highest"]) + 1e-6).all()
    assert (np.abs(speed) <= np.array(widest["velocity"]) + 1e-6).all()
