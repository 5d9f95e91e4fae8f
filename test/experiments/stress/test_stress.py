import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from leaderless_consensus import load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.experiments.stress.advice import advise
from leaderless_consensus.experiments.stress.arm_scale import arm_scale
from leaderless_consensus.experiments.stress.flaws import CASES, SERVO_CASES, with_flaws
from leaderless_consensus.experiments.stress.stress import trials
from leaderless_consensus.experiments.stress.trial import Trial, run_trial
from test.support import GANTRY, OTHER_ARMS, PAIR, needs_arms

POSITION = "agents.left.control.interface=position"
ON_DRIVERS = [
    "defaults.plant=null",
    "agents.panda.plant=null",
    "agents.ur5.plant=null",
    "defaults.limits=null",
    "agents.panda.driver={preset: franka}",
    "agents.ur5.driver={preset: ros2_control, compensates_gravity: false}",
]


def flawed(scenario, case):
    return with_flaws(scenario, case, {n: arm_scale(b) for n, b in scenario.agents.items()})


def trial(*overrides):
    scenario = load_scenario(PAIR, overrides)
    return Trial(scenario, {name: arm_scale(block) for name, block in scenario.agents.items()})


@pytest.mark.parametrize("source", [PAIR, pytest.param(OTHER_ARMS, marks=needs_arms)])
def test_a_flawed_scenario_is_a_valid_one_and_its_agents_are_not_told(source, tmp_path):
    scenario = load_scenario(source)
    before, changed = scenario.to_yaml(), flawed(scenario, "all")
    (tmp_path / "flawed.yaml").write_text(changed.to_yaml())
    assert load_scenario(tmp_path / "flawed.yaml").agents == changed.agents
    assert scenario.to_yaml() == before
    for name, block in changed.agents.items():
        assert block["model"] == scenario.agents[name]["model"]
        assert len(changed.plant_events(name)) == 2


@needs_arms
@pytest.mark.parametrize(
    ("armature", "heavy", "geared", "stiffness"),
    [
        ("null", [0.4, 1.5, 0.2], [0.2, 0.75, 0.1], [6000, 22500, 3000]),
        ("[0.3, 1, 0]", [0.6, 2, 0], [0.3, 1, 0], [6000, 22500, None]),
    ],
)
def test_the_rotors_follow_what_the_user_knows(armature, heavy, geared, stiffness):
    scenario = load_scenario(OTHER_ARMS, [f"agents.gantry.model.armature={armature}"])
    scales = {"gantry": arm_scale(scenario.agents["gantry"])}
    rotor, elastic = (
        with_flaws(scenario, case, scales).agents["gantry"]["plant"]
        for case in ("rotor", "elastic")
    )
    assert rotor["armature"] == pytest.approx(heavy)
    assert elastic["armature"] == pytest.approx(geared)
    assert elastic["elasticity"]["stiffness"] == stiffness


@needs_arms
def test_placeholder_limits_do_not_size_the_flaws(tmp_path):
    (tmp_path / "g.urdf").write_text(GANTRY.read_text().replace('effort="40"', 'effort="1e5"'))
    path = f"agents.gantry.model.path={tmp_path}/g.urdf"
    scales = arm_scale(load_scenario(OTHER_ARMS, [path]).agents["gantry"])
    assert scales.guessed
    assert 100 < scales.limit.max() < 400
    given = load_scenario(OTHER_ARMS, [path, "agents.gantry.limits.torque=[30, 120, 10]"])
    assert arm_scale(given.agents["gantry"]).limit.tolist() == [30, 120, 10]


@needs_arms
def test_a_driver_becomes_an_arm_with_its_rate_limits_and_gravity():
    planned = trials(load_scenario("mixed_arms", [*ON_DRIVERS, "duration=0.3"]))
    panda, ur5 = (trial for case, trial in planned if case == "as written")
    assert [(t.scenario.rate, *t.scales) for t in (panda, ur5)] == [(1000, "panda"), (500, "ur5")]
    for own, compensates in ((panda, True), (ur5, False)):
        ((name, found),) = run_trial(own).items()
        block = own.scenario.agents[name]
        assert (block["plant"]["compensates_gravity"], found["fault"]) == (compensates, None)
        assert block["limits"]["torque_rate"] == 900


def test_a_trial_has_the_figures_of_the_same_simulation(run):
    overrides = "duration=6", "rate=200", "trace_rate=200", "defaults.limits.torque=200"
    found, results = run_trial(trial(*overrides))["left"], run(PAIR, *overrides)
    change = 200 * np.diff(results.series("left", "tau")[-1001:], axis=0)
    assert found["torque_activity"] == pytest.approx(np.sqrt((change**2).mean(0)).max() / 200)
    for key in ("tracking_error", "worst_tracking_error", "followed"):
        assert found[key] == results.summary["agents"]["left"][key]


def test_a_runaway_is_a_fault_of_that_arm():
    found = run_trial(trial("duration=2", "agents.right.control.K=1e5"))
    assert (found["left"]["fault"], found["right"]["fault"]["kind"]) == (None, "diverged")
    json.dumps(found, allow_nan=False)


def test_advice_names_the_flaw_to_blame_and_an_oscillation():
    fine = {"fault": None, "followed": True, "backed_off": [], "torque_activity": 0.3}
    cases = dict.fromkeys(CASES, fine)
    assert list(advise(cases, {})) == []
    fault = {"agent": "arm", "kind": "oscillation", "detail": "joint1 buzzes"}
    failed = {**fine, "fault": fault}
    cases["rotor"] = cases["all"] = {**failed, "agents": {"arm": failed}}
    cases["elastic"] = {**fine, "backed_off": [1.2]}
    kind, oscillation, flaw = advise(
        cases, {"arm": trial("defaults.limits.torque=50").scales["left"]}
    )
    assert kind.startswith("oscillation (rotor, all), as on arm: joint1 buzzes. Lower control.K")
    assert "oscillated (elastic)" in oscillation
    assert flaw.startswith("rotor, on arm: Raise control.K")  # a two-link arm has no URDF
    scale = replace(trial("defaults.limits.torque=50").scales["left"], tool=np.zeros(3))
    assert "calibrate" in list(advise(cases, {"arm": scale}))[-1]


@pytest.mark.parametrize(("limit", "oscillates"), [("50", True), ("null", False)])
def test_torque_activity_counts_only_against_true_limits(limit, oscillates):
    busy = {"fault": None, "followed": True, "backed_off": [], "torque_activity": 12}
    advice = advise({"sensing": busy}, trial(f"defaults.limits.torque={limit}").scales)
    assert any("oscillated" in text for text in advice) == oscillates


def test_advice_for_a_position_arm_is_about_its_servo():
    fine = {"fault": None, "followed": True, "backed_off": [], "torque_activity": None}
    stuck = {**fine, "fault": {"agent": "left", "kind": "no_response", "detail": "joint1 stands"}}
    cases = dict.fromkeys(SERVO_CASES, fine)
    cases["friction"] = {**stuck, "agents": {"left": stuck, "right": fine}}
    kind, flaw = advise(cases, trial(POSITION, "defaults.limits.torque=50").scales)
    assert flaw.startswith("friction, on left: ")
    assert all("servo" in text and "armature" not in text for text in (kind, flaw))


def test_each_flaw_of_a_servo_changes_its_plant_and_not_its_agent(tmp_path):
    scenario, plants = load_scenario(PAIR, ["defaults.control={interface: position}"]), set()
    for case in SERVO_CASES:
        (tmp_path / "flawed.yaml").write_text(flawed(scenario, case).to_yaml())
        changed = load_scenario(tmp_path / "flawed.yaml")
        assert changed.agent_config("left") == scenario.agent_config("left")
        plants.add(json.dumps([changed.agents["left"]["plant"], changed.plant_events("left")]))
    assert len(plants) == len(SERVO_CASES)


@needs_arms
def test_a_driver_is_simulated_in_the_way_that_it_is_driven():
    ways = "agents.panda.driver.command_type=trajectory", "agents.ur5.control.interface=position"
    scenario = load_scenario("mixed_arms", [*ON_DRIVERS, *ways, "duration=0.3"])
    panda, ur5 = (trial for case, trial in trials(scenario) if case == "as written")
    for own in (panda, ur5):
        ((name, found),) = run_trial(own).items()
        assert found["fault"] is None
        for key in ("rate", "trajectory_rate", "control"):
            assert own.scenario.agent_config(name)[key] == scenario.agent_config(name)[key]
    assert "servo" in ur5.scenario.agents["ur5"]["plant"]


def test_a_real_position_arm_needs_no_estimate_and_a_fault_gets_advice(capsys):
    real = "defaults.plant=null", "defaults.driver={}", "defaults.control={interface: position}"
    settings = *real, "defaults.limits={velocity: 2, tracking_error: 1e-4}", "duration=1"
    assert main(["stress", str(PAIR), *(word for s in settings for word in ("--set", s))]) == 1
    out, err = capsys.readouterr()
    assert "9 of 9 cases faulted" in err
    assert "widen limits.tracking_error" in out
    assert "torque" not in out


def test_the_command_passes_a_robust_scenario(capsys):
    settings = "--set", "duration=1", "--set", "defaults.limits.torque=50"
    assert main(["stress", str(PAIR), *settings, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["passed"]
    assert len({found["cases"][case]["torque_activity"] for case in CASES}) == len(CASES)


def test_the_command_exits_1_on_a_fault_and_says_what_to_change(capsys):
    settings = "--set", "duration=0.5", "--set", "defaults.limits.tracking_error=1e-4"
    assert main(["stress", str(PAIR), *settings]) == 1
    out, err = capsys.readouterr()
    assert out.count("tracking_error on ") == len(CASES)
    assert "limits.tracking_error" in out
    assert "8 of 8 cases faulted" in err


def test_ctrl_c_leaves_no_process_and_no_file(tmp_path):
    words = [sys.executable, "-m", "leaderless_consensus", "stress", PAIR, "--set", "duration=1e5"]
    with subprocess.Popen(
        words,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith("Simulating")
        os.killpg(process.pid, signal.SIGINT)
        rest = process.communicate(timeout=30)[1]  # the pipe closes when its last holder ends
    assert process.returncode == 130
    assert all(line.startswith("Simulating") for line in rest.splitlines())
    assert list(tmp_path.iterdir()) == []
