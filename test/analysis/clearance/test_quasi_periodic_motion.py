"""Clearance over all time, for motions that never repeat."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import minimize

from leaderless_consensus import check
from test.analysis.clearance.arms import BALL, arm, between, chain, drifting, link, pointer
from test.support import needs_arms

pytestmark = needs_arms
pytest.importorskip("coal")


def tones(block, frequencies, matrix):
    """Make a block's joints `matrix` · (sin w₁t, cos w₁t, sin w₂t, …) from their offset."""
    del block["proposal"]
    block["output"]["matrix"] = np.array(matrix).tolist()
    S0 = block_diag(*([[0, w], [-w, 0]] for w in frequencies)).tolist()
    return {**block, "S0": S0, "eta0": [0, 1] * len(frequencies)}


def beating_ball(lab, yaw, frequencies=(1, 1.003)):
    """Two swings of 0.25 rad cancel at first, and add up after a thousand seconds."""
    rest = [0, 0] * (len(frequencies) - 2)
    swinging = tones(pointer(), frequencies, [[0.25, 0, -0.25, 0, *rest]])
    return lab(swinging, tones(pointer(yaw=yaw), frequencies, [[0, 0, 0, 0, *rest]]))


def test_a_slow_beat_is_refused_with_the_time_of_its_peak(lab):
    findings = check(beating_ball(lab, 0.625))
    found, t = between(findings), between(findings)["time"]
    assert found["distance"] == pytest.approx(2 * np.sin(0.125 / 2) - 0.1, abs=1e-3)
    assert 0.25 * (np.sin(t) - np.sin(1.003 * t)) == pytest.approx(0.5, abs=2e-3)
    assert f"at {t:.2f} s" in findings["refusals"][0]


def test_a_slow_beat_that_stays_clear_passes_with_nothing_left_out(lab):
    findings = check(beating_ball(lab, 0.64))
    assert between(findings)["distance"] == pytest.approx(2 * np.sin(0.14 / 2) - 0.1, abs=1e-3)
    assert findings["refusals"] == findings["clearance"]["not_checked"] == []


def test_three_unrelated_frequencies_get_a_warning(lab):
    findings = check(beating_ball(lab, 0.625, (1, 1.003, np.pi)))
    assert "need a clearance" in findings["refusals"][0]
    assert "3 unrelated frequencies, so its samples lie far apart" in findings["warnings"][-1]


def test_a_stop_is_measured_with_the_real_speeds(lab):
    """Two balls swing as one, 0.3 rad apart, at up to 0.25 · (1 + 1.003) rad/s."""
    arms = (tones(pointer(yaw=yaw), (1, 1.003), [[0.25, 0, -0.25, 0]]) for yaw in (0, 0.3))
    stop = check(lab(*arms))["clearance"]["out_of_step"][0]["at_a_stop"]
    gained = 0.5 * sum(np.sin(w * stop["overrun"] / 2) for w in (1, 1.003))
    assert stop["distance"] == pytest.approx(2 * np.sin((0.3 - gained) / 2) - 0.1, abs=1e-3)


def test_a_turning_joint_meets_a_swing_in_every_phase(lab):
    """One ball circles, and the other swings to it along a rail, at nearly the same rate."""
    motion = {"S0": block_diag([[0, 1], [0, 0]], [[0, 1.003], [-1.003, 0]]).tolist()}
    motion["eta0"] = [0, 1, 0, 1]
    circling, sliding = drifting("continuous", (0, 0, 0), 1), drifting("prismatic", (0.5, 0, 0), 0)
    circling["output"]["matrix"], sliding["output"]["matrix"] = [[1, 0, 0, 0]], [[0, 0, 0, 0.2]]
    findings = check(lab({**circling, **motion}, {**sliding, **motion}))
    found, t = between(findings), between(findings)["time"]
    assert found["distance"] == pytest.approx(0.2, abs=2e-3)
    assert [np.cos(t), np.cos(1.003 * t)] == pytest.approx([1, -1], abs=0.01)
    assert findings["clearance"]["not_checked"] == []


def test_joints_that_turn_at_unrelated_rates_get_a_warning(lab):
    arms = (drifting("continuous", (x, 0, 0), rate) for x, rate in ((0, 1), (3, 1.003)))
    assert "turn at unrelated rates, and are followed for" in check(lab(*arms))["warnings"][-1]


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_the_least_distance_is_that_over_all_phases(lab, seed):
    rng = np.random.default_rng(seed)
    matrices, apart = rng.uniform(-0.2, 0.2, (2, 2, 4)), rng.uniform(1.7, 2)
    urdf = chain(link("l1"), link("l2", BALL, "0.5 0 0"), length=0.5)
    bases = [((0, 0, 0), 0), ((apart, 0, 0), np.pi)]
    blocks = (
        tones(arm(urdf, *base, (0, 1), (0, 0)), (1, 1.003), matrix)
        for base, matrix in zip(bases, matrices, strict=True)
    )

    def distance(phases):
        eta = np.array([f(phase) for phase in phases for f in (np.sin, np.cos)])
        a, b = (0.5 * np.exp(1j * (m @ eta).cumsum(0)).T @ [1, np.exp(1j)] for m in matrices)
        return np.abs(apart - a - b) - 0.1

    grid = np.mgrid[0:6.3:0.05, 0:6.3:0.05].reshape(2, -1)
    least = minimize(distance, grid[:, distance(grid).argmin()]).fun
    found = between(check(lab(*blocks, stop_together=False)))
    assert found["distance"] == pytest.approx(least, abs=2e-3)
    assert distance(found["time"] * np.array([1, 1.003])) == pytest.approx(least, abs=3e-3)
