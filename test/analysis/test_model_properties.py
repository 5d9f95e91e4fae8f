"""`check` names the property of the paper that a user's model lacks, and passes correct ones."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus import ConsensusError, check, load_scenario
from test.own_classes import OWN_MODEL, own_pair, place_of
from test.support import ROOT

#: The paper's arm as M, C and G, with one more parameter for a term such as damping.
TEMPLATE = """
import numpy as np
from leaderless_consensus import Model
class Mine(Model):
    def __init__(self):
        super().__init__(["a", "b"], np.zeros(6))
    def regressor(self, q, qd, qd_r, qdd_r):
        c, s, extra = np.cos(q[1]), np.sin(q[1]), 0 * q
        M, C = c * np.array([[2, 1], [1, 0]]), s * np.array([[-qd[1], -qd.sum()], [qd[0], 0]])
        {}
        columns = [qdd_r[0], 0], [qdd_r.sum()] * 2, M @ qdd_r + C @ qd_r, [np.cos(q[0]), 0]
        return np.array([*columns, [np.cos(q.sum())] * 2, extra]).T
"""
MINE = 'defaults.model={type: python, class: "mine:Mine"}'
THETA = "defaults.plant.parameters=[0.9, 1.2, 0.2, 0.6, 0.3, 30]"
SKEW, NOT_LINEAR = "Ṁ − 2C is not skew-symmetric", "Y is not linear in q̇_r"


def refusals(folder, line, *overrides, more=""):
    path = own_pair(folder, mine=TEMPLATE.format(line) + more)
    return check(load_scenario(path, [MINE, THETA, *overrides]))["refusals"]


@pytest.mark.parametrize(
    "line",
    [
        "pass",
        "extra = qd",
        "extra = qd_r",
        "extra = abs(qd) * qd",
        "extra = abs(qd) * qd_r",
        "extra = abs(qd_r) * qd_r",
        "extra = np.tanh(qd_r / 0.1)",
        "extra = abs(qd - 0.3) * (qd_r - 0.3)",  # in a current
        "extra = np.where(qd_r > 0, 1, 3) * abs(qd_r) * qd_r",  # more drag astern
        "extra = [qd_r[1], -qd_r[0]]",  # a momentum wheel
        "extra, C = C @ qd_r / 150, 0 * C",  # C with a parameter of its own
        "M, C = M.astype('f'), C.astype('f')",
    ],
)
def test_a_correct_model_passes_with_any_damping(tmp_path, line):
    assert refusals(tmp_path, line) == []


@pytest.mark.parametrize(
    ("line", "broken"),
    [
        ("C = -C", SKEW),
        ("C = 0 * C", SKEW),
        ("C = s * np.array([[-2 * qd[1], -qd[1]], [qd[0], 0]])", SKEW),  # with the same C q̇
        ("C, extra = -C, abs(qd) * qd_r", SKEW),  # strong damping must not hide it
        ("C = s * np.array([[-qd_r[1], -qd_r.sum()], [qd_r[0], 0]])", NOT_LINEAR),
        ("extra = qd_r**2", NOT_LINEAR),
        ("extra = qdd_r**2", "Y is not linear in q̈_r"),
        ("M = M * (1 + qd[0])", "Y is not linear in q̈_r"),
        ("M[1, 0] = 0", "M is not symmetric"),
        ("extra = -qdd_r", "M is not positive definite"),
        ("extra = -qd_r", "the damping on q̇_r adds energy"),
        ("extra = np.sqrt(qd + 0.5)", "returned a value that is not finite"),
    ],
)
def test_the_broken_property_is_named_once(tmp_path, line, broken):
    (refusal,) = refusals(tmp_path, line)
    assert refusal.startswith("left, right: in the model mine:Mine, ")
    assert broken in refusal


def test_an_inverse_regressor_must_agree(tmp_path):
    more = "    def inverse_regressor(self, q, v, a):\n        return self.regressor(q, v, -v, a)"
    assert "inverse_regressor differs" in refusals(tmp_path, "pass", more=more)[0]


def test_a_model_is_tested_along_the_motion_and_only_there(tmp_path):
    line = "extra = qdd_r * -(abs(q[0]) > 0.8).astype(float)"
    assert refusals(tmp_path, line) == []
    wide = "defaults.output.matrix=[[6, 0], [0, 1]]"
    assert "not positive definite" in refusals(tmp_path, line, wide)[0]


@pytest.mark.parametrize("line", ["extra = np.sqrt(1 - q @ q) * qd_r / 30", "assert q @ q < 1"])
def test_a_model_that_is_undefined_far_away_runs(run, tmp_path, line):
    path = own_pair(tmp_path, mine=TEMPLATE.format(line))
    summary = run(path, MINE, THETA, "defaults.control.adaptation=composite", "duration=1").summary
    assert summary["status"] == "done"


@pytest.mark.parametrize(
    ("estimate", "count"), [([1, 1, 0.2, 1, 1, 0], 0), ([1, 1, 3, 1, 1, 0], 1)]
)
def test_on_a_driver_the_estimate_is_tested(tmp_path, estimate, count):
    driver = "agents.left.driver={preset: ros2_control, compensates_gravity: false}"
    limits = "agents.left.limits={torque: 60, velocity: 3}"
    found = refusals(tmp_path, "pass", driver, limits, f"agents.left.model.estimate={estimate}")
    assert len(found) == count
    assert all("not positive definite" in each and "the estimate" in each for each in found)


def test_an_error_anywhere_in_check_has_the_users_line(tmp_path):
    overrides = [OWN_MODEL, "defaults.model.args.fails_above=0"]
    (refusal,) = check(load_scenario(own_pair(tmp_path), overrides))["refusals"]
    assert f"{place_of('raise KeyError')}: KeyError" in refusal
    fast = "defaults.proposal={frequency: 9, amplitude: 1}", "agents={left: {}, right: {}}"
    with pytest.raises(ConsensusError, match=r"mine\.py:10: AssertionError"):
        refusals(tmp_path, "assert abs(qd).max() < 6", *fast)


def test_a_motion_that_explodes_is_not_blamed_on_the_model(tmp_path):
    (refusal,) = refusals(tmp_path, "assert q @ q < 1", "agents.left.S0=[[4, 0], [0, 4]]")
    assert "doubles every" in refusal


@settings(max_examples=8)
@given(st.floats(-4, 6), st.floats(-3, 0))
def test_the_spacecraft_passes_at_any_size_and_swing(size, swing):
    theta = [10**size * value for value in (20, 17, 15, 1.2, 0.9, 1.4)]
    craft = {"proposal": {"frequency": 1, "amplitude": 10**swing}, "plant": {"parameters": theta}}
    overrides = ["edges=[]", f"agents={ ({'one': craft}) }"]
    scenario = load_scenario(ROOT / "examples/spacecraft/spacecraft.yaml", overrides)
    assert check(scenario)["refusals"] == []
