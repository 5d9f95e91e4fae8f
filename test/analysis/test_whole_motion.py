"""`check` against the whole of a motion, in closed form and by brute force."""

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from leaderless_consensus import check, load_scenario, simulate
from test.description.arms import case
from test.support import needs_arms, paper_matrices

THETA = [0.9, 1.2, 0.2, 0.6, 0.3]


def sinusoids(path, frequencies, phases, matrix, **more):
    """A two-link arm whose η has the sine and the cosine of each frequency · t + phase."""
    arm = {
        "model": {"type": "two_link"},
        "S0": block_diag(*([[0, w], [-w, 0]] for w in frequencies)).tolist(),
        "eta0": np.c_[np.sin(phases), np.cos(phases)].ravel().tolist(),
        "output": {"matrix": np.asarray(matrix).tolist()},
        "plant": {"parameters": THETA},
        **more,
    }
    path.write_text(yaml.safe_dump({"format": 1, "agents": {"arm": arm}}))
    return load_scenario(path)


@needs_arms
def test_the_torque_of_two_tones_is_not_aliased():
    findings = check(case("two-tone-torque"))
    assert findings["agents"]["arm"]["torque"][0] == pytest.approx(16.9, abs=0.1)
    assert "over its torque limit of 15" in findings["refusals"][0]


@needs_arms
def test_a_motion_that_fades_counts_in_full():
    findings = check(case("fading-motion"))
    assert findings["agents"]["a"]["highest"][0] == pytest.approx(2.998, abs=1e-3)
    assert findings["agents"]["a"]["velocity"][0] == pytest.approx(4.8, abs=1e-2)
    assert "a: shoulder needs 4.8, over its velocity limit of 3" in findings["refusals"][1]


@needs_arms
def test_the_torque_rate_is_checked():
    findings = check(case("torque-rate-unchecked"))
    assert findings["agents"]["arm"]["torque_rate"][0] == pytest.approx(95, abs=1)
    assert "over its torque_rate limit of 50" in findings["refusals"][0]


@needs_arms
@pytest.mark.parametrize("limit", [5, 20, 50, 80])
def test_a_forced_torque_rate_is_named_and_the_arm_comes_to_rest(limit, tmp_path):
    scenario = case("torque-rate-unchecked", f"agents.arm.limits.torque_rate={limit}")
    results = simulate(scenario, tmp_path, force=True)
    (fault,) = results.events
    assert fault.detail.startswith("torque_rate_limit: ")
    assert f"on shoulder, and the limit is {limit}" in fault.detail
    after = results.series("arm", "q")[results.t >= fault.t]
    assert np.abs(after - after[0]).max() < 0.25
    assert np.abs(results.series("arm", "qd")[-1]).max() < 0.01


@pytest.mark.parametrize("limit", [0.5, 0.53])
def test_a_blend_that_is_too_fast_is_refused_and_faults_when_forced(limit, tmp_path):
    keys = {
        "model": {"type": "two_link", "estimate": THETA},
        "control": {"adaptation": "composite", "blend": 0.5},
        "limits": {"velocity": limit},
    }
    scenario = sinusoids(tmp_path / "arm.yaml", [1], [0], [[0.3, 0], [0, 0]], **keys)
    scenario.data["duration"] = 1
    refusals = check(scenario)["refusals"]
    reason = simulate(scenario, tmp_path / "out", force=True).summary["reason"]
    if limit < 0.515:
        assert "joint1 needs 0.515" in refusals[0]
        assert "on its way into the motion" in refusals[0]
        assert "velocity_limit" in reason
    else:
        assert (refusals, reason) == ([], "")


def test_harmonics_do_not_add_their_amplitudes(tmp_path):
    scenario = case("summed-amplitudes", "duration=8")
    findings = check(scenario)
    assert findings["refusals"] == []
    assert findings["agents"]["a"]["highest"][0] == pytest.approx(0.2 * 2**0.5, abs=1e-4)
    assert simulate(scenario, tmp_path / "out").summary["status"] == "done"


def test_frequencies_that_nearly_are_harmonics_do_in_the_end(tmp_path):
    matrix = [[0.3, 0, 0.1, 0], [0, 0, 0, 0]]
    findings = check(sinusoids(tmp_path / "s.yaml", [1, 3.0001], [0, 0], matrix))
    assert findings["agents"]["arm"]["highest"][0] == pytest.approx(0.4)


@needs_arms
def test_a_path_that_leaves_a_planar_arms_plane_is_named():
    (refusal,) = check(case("planar-base-3-14"))["refusals"]
    assert "the path leaves it by 0.16 mm" in refusal
    exact = case("planar-base-3-14", f"agents.arm.model.base.rpy.2={np.pi}")
    assert check(exact)["refusals"] == []


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 3), st.booleans())
def test_the_peaks_are_those_of_a_very_long_run(tmp_path_factory, seed, count, harmonic):
    rng = np.random.default_rng(seed)
    w = (
        rng.uniform(0.5, 2) * (1 + rng.permutation(5)[:count])
        if harmonic
        else rng.uniform(0.3, 8, count)
    )
    phases, matrix = rng.uniform(0, 6, count), rng.uniform(-0.2, 0.2, (2, 2 * count))
    path = tmp_path_factory.mktemp("peaks") / "s.yaml"
    scenario = sinusoids(path, w.tolist(), phases, matrix, limits={"torque_rate": 1e6})
    found = check(scenario)["agents"]["arm"]

    def motion(t):
        waves = np.exp(1j * (np.outer(t, w) + phases))
        gains = matrix[:, 1::2] - 1j * matrix[:, ::2]
        q, qd, qdd = (((1j * w) ** k * waves @ gains.T).real for k in range(3))
        terms = (paper_matrices(THETA, *state) for state in zip(q, qd, strict=True))
        tau = [M @ a + C @ v + G for (M, C, G), v, a in zip(terms, qd, qdd, strict=True)]
        return q, qd, np.array(tau)

    t = rng.uniform(0, 1e5, 2000)
    (q, qd, tau), later = motion(t), motion(t + 1e-5)[2]
    seen = {
        "highest": q,
        "velocity": abs(qd),
        "torque": abs(tau),
        "torque_rate": abs(later - tau) / 1e-5,
    }
    slack = 0.02 if count == 3 and not harmonic else 0.01
    for key, values in seen.items():
        assert np.all(values.max(0) <= np.multiply(found[key], 1 + slack)), key
        assert np.all(values.max(0) >= np.multiply(found[key], 1 - 5 * slack)), key
