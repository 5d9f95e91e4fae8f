"""The oscillation detector on made-up torques, and agents whose gains are too high."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter, sawtooth

from benchmarks.arms import example, single_arm
from leaderless_consensus import simulate
from leaderless_consensus.control.safety.oscillation import OscillationDetector
from test.support import PAIR, needs_arms

RATE = 500
T = np.arange(4 * RATE) / RATE


def detected_at(signal):
    """Return when the detector first finds an oscillation in a torque whose scale is 1."""
    torque = np.zeros(1)
    detector = OscillationDetector(torque, np.ones(1))
    for step, torque[0] in enumerate(signal):
        if detector.update(1 / RATE):
            return step / RATE
    return None


@given(st.floats(3, 240), st.floats(0.06, 1), st.floats(0, 6), st.booleans())
def test_a_sustained_oscillation_is_noticed_within_a_second(hertz, size, phase, triangle):
    angle = 2 * np.pi * hertz * T + phase
    wave = sawtooth(angle, 0.5) if triangle else np.sin(angle)
    noise = np.random.default_rng(0).normal(0, 1e-3, len(T))
    assert 2 < detected_at(0.3 * np.sin(1.3 * T) + noise + size * wave * (T > 2)) <= 3


@given(st.floats(1e-3, 0.1), st.floats(0, 0.8), st.integers(0, 99))
def test_noise_is_no_oscillation(size, colour, seed):
    white = np.random.default_rng(seed).normal(0, size, 5 * len(T))
    assert detected_at(lfilter([1 - colour], [1, -colour], white)) is None


@given(st.floats(2, 100), st.floats(0, 0.15))
def test_a_ring_that_fades_is_none(hertz, size):
    assert detected_at(size * np.exp(-2 * T) * np.sin(2 * np.pi * hertz * T)) is None


def activity(results, name, since):
    tau = results.series(name, "tau")[results.t >= since]
    return np.sqrt(np.mean(np.diff(tau, axis=0) ** 2)) * results.scenario.rate


@pytest.mark.parametrize("law", ["none", "gradient", "composite"])
def test_a_gain_that_is_too_high_is_backed_off(run, law):
    settings = ["defaults.limits.torque=60", f"defaults.control.adaptation={law}", "duration=4"]
    results = run(PAIR, *settings, "agents.left.control.K=150", "trace_rate=100")
    assert {(event.agent, event.kind) for event in results.events} == {("left", "oscillation")}
    assert results.events[0].t < 1
    assert results.summary["status"] == "done"
    assert activity(results, "left", 3) < 60


def test_an_oscillation_that_outlasts_the_back_offs_is_a_fault_and_the_hold_is_quiet(run):
    settings = ["defaults.limits.torque=60", "duration=5", "trace_rate=100"]
    results = run(PAIR, *settings, "agents.left.control.K=5000")
    assert "left went to its safe state" in results.summary["reason"]
    assert "oscillation: the torque of joint" in results.summary["reason"]
    assert activity(results, "left", 4) < 6


def test_a_fast_motion_is_no_oscillation(run):
    motion = [f"agents.{name}.S0=[[0, 20], [-20, 0]]" for name in ("left", "right")]
    results = run(PAIR, *motion, "rate=500", "duration=3")
    assert results.events == []
    assert activity(results, "left", 2) > 100


@pytest.mark.parametrize("rate", [100, 200, 1000])
def test_the_papers_example_never_trips_it(run, rate):
    noise = "defaults.plant.noise={position: 1e-4, velocity: 0.02}"
    for extra in ([], [noise]):
        assert run("five_arms", f"rate={rate}", "duration=6", *extra).events == []


@needs_arms
@pytest.mark.parametrize("law", ["gradient", "composite"])
def test_default_gains_are_stable_with_elastic_joints_and_three_steps_of_delay(law, tmp_path):
    scenario = single_arm(example("ur10"), 500)
    scenario.data.update(duration=4, trace_rate=500)
    arm = scenario.agents["arm"]
    limit = np.array(arm["limits"]["torque"])
    elasticity = {"stiffness": (150 * limit).tolist(), "damping": (0.05 * limit).tolist()}
    arm["plant"].update(armature=(0.01 * limit).tolist(), elasticity=elasticity, delay_steps=3)
    arm["model"]["armature"], arm["control"]["adaptation"] = arm["plant"]["armature"], law
    results = simulate(scenario, tmp_path)
    assert results.events == []
    assert activity(results, "arm", 3) < limit.min()


@needs_arms
def test_dry_friction_in_the_model_is_no_torque_rate_fault(run, tmp_path):
    folder = Path(__file__).parents[2] / "data/cases/torque-rate-unchecked"
    urdf = (folder / "robot.urdf").read_text().replace("<limit", '<dynamics friction="3"/><limit')
    (tmp_path / "robot.urdf").write_text(urdf)
    keys = f"agents.arm.model.path={tmp_path}/robot.urdf", "agents.arm.proposal.frequency=2"
    results = run(folder / "case.yaml", *keys, "trace_rate=500")
    assert np.abs(np.diff(results.series("arm", "tau"), axis=0)).max() == pytest.approx(50 / 500)
    assert results.events == []


@needs_arms
def test_a_heavy_arm_does_not_oscillate_against_the_torque_rate_limit(tmp_path):
    scenario = single_arm(example("ur10"), 500)
    push = {"agent": "arm", "force": [30, 60, -60], "duration": 1}
    scenario.data.update(duration=10, events=[{"at": 3, "push": push}])
    arm = scenario.agents["arm"]
    arm["limits"]["torque_rate"] = 300
    arm["model"]["armature"] = arm["plant"]["armature"] = [3, 3, 1.5, 0.5, 0.5, 0.5]
    results = simulate(scenario, tmp_path)
    assert results.events == []
    assert results.series("arm", "tracking_error")[-50:].max() < 5e-3
