"""The plant of a user's model, against the built-in arm and against closed forms."""

import json

import numpy as np
import pytest

from leaderless_consensus import load_scenario
from leaderless_consensus.cli.main import main
from leaderless_consensus.simulation.plants.plant import Plant
from test.own_classes import OWN_LAW, OWN_MODEL, flags, own_pair, place_of
from test.support import PAIR, stacked

WAVES = "defaults.plant.disturbance=[{bias: 1}, {sinusoids: [{amplitude: 2, omega: 6}]}]"
FLAWS = (
    "agents.right.plant={armature: 0.5, elasticity: {stiffness: 2e4, damping: 20}, "
    "friction: {static: 0.5}, encoder: {resolution: 1e-6}, delay_steps: 1}"
)
PUSH = "events=[{at: 0.1, push: {agent: left, torque: [2, 1], duration: 0.2}}]"
ESTIMATE = "defaults.model.estimate=[1, 1, 0.1, 0.5, 0.3]"
SLIDER = """
from leaderless_consensus import Model
class Slider(Model):
    def __init__(self):
        super().__init__(["x"], [0, 0, 0])
    def regressor(self, q, qd, qd_r, qdd_r):
        return [[qdd_r[0], qd_r[0], q[0]]]
"""


@pytest.mark.parametrize(
    ("overrides", "continuous"),
    [
        (["defaults.control.adaptation=composite"], False),
        (["defaults.plant.friction={viscous: 1, coulomb: 0.3}"], False),
        ([FLAWS, PUSH], False),
        ([ESTIMATE, "defaults.plant.compensates_gravity=true"], False),
        (["agents.left.control.interface=position", "defaults.plant.trajectory_rate=50"], False),
        (["agents.left.model={type: two_link, class: null}"], True),
    ],
    ids=["composite", "friction", "flaws", "gravity", "trajectories", "continuous"],
)
def test_the_papers_arm_as_a_class_moves_as_the_built_in_one(run, tmp_path, overrides, continuous):
    overrides = [*overrides, WAVES, "duration=0.5"]
    own = run(own_pair(tmp_path), OWN_MODEL, *overrides, continuous=continuous)
    built_in = run(PAIR, *overrides, continuous=continuous)
    assert own.summary["status"] == "done"
    assert np.ptp(stacked(own, "q"), axis=0).min() > 1e-4
    for field in ("q", "qd", "tau", "d"):
        np.testing.assert_allclose(stacked(own, field), stacked(built_in, field), 0, 1e-6)


@pytest.mark.parametrize(
    ("theta", "flaw"),
    [
        ([2, 1, 3], {}),
        ([0.01, 50, 100], {}),
        ([0.01, 50, 100], {"torque_gain": 1}),
        ([1, 2, 900], {}),
    ],
    ids=["slow", "stiff", "stiff and flawed", "fast"],
)
def test_a_damped_spring_follows_its_closed_form(tmp_path, theta, flaw):
    own_pair(tmp_path, slider=SLIDER)
    agent = {"S0": [[0]], "eta0": [0], "model": {"type": "python", "class": "slider:Slider"}}
    agent |= {"control": {"K": 1}, "plant": {"parameters": theta, "q0": [1], **flaw}}
    (tmp_path / "one.yaml").write_text(json.dumps({"format": 1, "agents": {"a": agent}}))
    plant = Plant(load_scenario(tmp_path / "one.yaml"))
    for step in range(10):
        plant.advance(step * 0.02, 0.02, np.zeros(1))
    a, b = np.roots(theta)
    expected = (a * np.exp(b * 0.2) - b * np.exp(a * 0.2)) / (a - b)
    assert plant.state[0, 0] == pytest.approx(expected.real, rel=1e-4)


@pytest.mark.parametrize(
    "words", [[], ["--continuous"], flags(PUSH), flags("defaults.control.interface=position")]
)
def test_an_error_in_the_plant_ends_the_run_with_the_users_line(tmp_path, capsys, words):
    brittle = "agents.left.model.args.fails_above=5"
    thrown = "agents.left.plant={q0: [4.999, 0], qd0: [20, 0]}"
    command = ["simulate", own_pair(tmp_path), "--force", "--out", str(tmp_path / "out")]
    assert main([*command, *flags(OWN_MODEL, brittle, thrown), *words]) == 1
    assert f"{place_of('raise KeyError')}: KeyError" in capsys.readouterr().err


def test_a_forced_plant_with_no_valid_inertia_says_so(run, tmp_path):
    wrong = "defaults.plant.parameters=[1, 1, 2, 0, 0]"
    summary = run(own_pair(tmp_path), OWN_MODEL, wrong, force=True).summary
    assert "inertia matrix is not positive definite at q = [0, 0]" in summary["reason"]


def test_too_high_a_gain_is_a_divergence_and_no_fault_of_the_model(run, tmp_path):
    summary = run(own_pair(tmp_path), OWN_MODEL, "defaults.control.K=5000").summary
    assert summary["status"] == "diverged"


def test_the_arm_is_held_when_its_law_raises(run, tmp_path):
    overrides = OWN_LAW, ESTIMATE, "agents.left.control.args.fails_at=1", "duration=5"
    results = run(own_pair(tmp_path), *overrides)
    (fault,) = results.events
    assert (fault.agent, fault.t) == ("left", pytest.approx(1, abs=0.02))
    assert fault.detail.startswith("law_failed")
    assert f"{place_of('raise RuntimeError')}: RuntimeError: out of time" in fault.detail
    assert np.abs(results.series("left", "qd")[-1]).max() < 0.01
    assert np.abs(results.series("right", "qd")[-1]).max() > 0.1
