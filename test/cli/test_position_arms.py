"""The offline commands on arms that take positions, alone and beside arms on torque."""

import json
import re

import numpy as np
import pytest

from leaderless_consensus import Results, load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.experiments.calibration.calibrate import choose_arms
from leaderless_consensus.plotting import report_figures
from test.support import PAIR, needs_arms

LEFT = "agents.left.control.interface=position"
BOTH = "defaults.control={interface: position}"
OF_TORQUE = re.compile(r"torque|N·m|\bK\b|loop gain|gains\b|disturbance|armature", re.IGNORECASE)
ON_DRIVERS = "defaults.plant=null", "agents.panda.plant=null", "agents.ur5.plant=null"


def cli(capsys, command, scenario, *overrides, more=()):
    settings = [word for override in overrides for word in ("--set", override)]
    code = main([command, str(scenario), *settings, *map(str, more)])
    return code, "".join(capsys.readouterr())


def test_a_mixed_group_records_what_each_kind_of_arm_has(run):
    servo = "agents.left.plant.servo={delay: [0.03, 0.08], stiffness: 2000}"
    load = "agents.left.plant.disturbance=[{bias: -4}, {bias: 2}]", "defaults.model.gravity=0"
    results = run(PAIR, LEFT, servo, *load, "duration=20")
    text = (results.folder / "summary.json").read_text()
    summary = json.loads(text, parse_constant=pytest.fail)
    left, right = summary["agents"].values()
    assert left["tracking_error"] < 1e-3
    assert not {"peak_torque", "parameters", "frequencies"} & set(left)
    assert "servo" not in right
    assert summary["peak_torque"] == right["peak_torque"] > 0
    # The delay, 2 damping / bandwidth, and half a step. The sag is the load over the stiffness.
    assert left["servo"]["lead"] == pytest.approx(np.add((0.03, 0.08), 0.04 + 0.005), abs=0.003)
    assert left["servo"]["sag"] == pytest.approx((0.002, -0.001), abs=1e-4)
    assert results.series("left", "lead")[-1].tolist() == left["servo"]["lead"]
    for field in ("tau", "d_hat"):
        assert np.isnan(results.series("left", field)).all()
        assert np.isfinite(results.series("right", field)).all()
    for draw, name in (
        (report_figures.servos_figure, "left"),
        (report_figures.torques_figure, "right"),
        (report_figures.disturbances_figure, "right"),
    ):
        figure = draw(results)
        assert [text.get_text() for text in figure.legends[0].texts] == [name]
        assert all(np.isfinite(line.get_ydata()).all() for a in figure.axes for line in a.lines)


def test_no_command_talks_of_torque_to_a_group_of_position_arms(capsys, tmp_path):
    settings = BOTH, "duration=0.5"
    outputs = [
        cli(capsys, "check", PAIR, *settings),
        cli(capsys, "simulate", PAIR, *settings, more=["--out", tmp_path]),
        cli(capsys, "report", tmp_path),
    ]
    assert [code for code, _ in outputs] == [0, 0, 0]
    assert Results(tmp_path).summary["peak_torque"] is None
    page = (tmp_path / "report/report.html").read_text().partition("The scenario")[0]
    assert "lead of each joint" in page
    for text in (*(text for _, text in outputs), re.sub(r"base64,[^\"']*", "", page)):
        assert not OF_TORQUE.search(text.replace(str(tmp_path), ""))


def test_stress_advises_each_kind_of_arm_in_its_own_terms(capsys):
    code, text = cli(capsys, "stress", PAIR, BOTH, "duration=0.5")
    assert code == 0
    assert not OF_TORQUE.search(text)
    assert "rotor" not in text
    _, text = cli(capsys, "stress", PAIR, LEFT, "duration=0.5", more=["--json"])
    cases = json.JSONDecoder().raw_decode(text)[0]["cases"]
    tested = {case: list(cases[case]["agents"]) for case in ("rotor", "late", "push")}
    assert tested == {"rotor": ["right"], "late": ["left"], "push": ["left", "right"]}
    assert cases["push"]["agents"]["left"]["torque_activity"] is None


@needs_arms
@pytest.mark.parametrize(
    ("keys", "interface", "line"),
    [
        (
            ["agents.ur5.control.interface=position", "agents.ur5.driver={}"],
            "position",
            "position control through a trajectory controller, on /ur5/joint_traj",
        ),
        (
            ["agents.ur5.control.interface=position", "agents.ur5.driver={command_type: array}"],
            "position",
            "position control, on /ur5/forward_position_controller/commands",
        ),
        (
            ["agents.ur5.driver={command_type: trajectory, compensates_gravity: false}"],
            "effort",
            "torque control through a trajectory controller, on /ur5/effort_traj",
        ),
    ],
)
def test_check_says_how_each_real_arm_is_driven(keys, interface, line, capsys):
    settings = *ON_DRIVERS, "defaults.limits=null", "agents.panda.driver={preset: franka}", *keys
    code, text = cli(capsys, "check", "mixed_arms", *settings)
    assert code == 0
    assert "panda: direct torque control, on /panda/" in text
    assert f"ur5: {line}" in text
    arms = json.loads(cli(capsys, "check", "mixed_arms", *settings, more=["--json"])[1])["agents"]
    assert [arm["interface"] for arm in arms.values()] == ["effort-direct", interface]


@needs_arms
@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("agents.ur5.control.interface=position", "ur5 takes positions, and needs no calibration"),
        ("agents.ur5.plant.trajectory_rate=250", "Calibrate without plant.trajectory_rate"),
    ],
)
def test_calibrate_takes_only_arms_on_direct_torque(override, message, capsys):
    assert choose_arms(load_scenario("mixed_arms", [override]), []) == ["panda"]
    code, text = cli(capsys, "calibrate", "mixed_arms", override, more=["--agents", "ur5"])
    assert code == 2
    assert message in text
