"""The default gains of a trajectory controller's PID, by the poles of the sampled loop."""

import numpy as np
import pytest

from leaderless_consensus import Control, TwoLink, load_scenario
from leaderless_consensus.control.pid_gains import pid_gains
from leaderless_consensus.scenario.build import build_model
from test.support import needs_arms


def largest_pole(M, p, d, h):
    """For M q̈ = τ, with each τ = −p q − d q̇ held for the step after the next."""
    one, zero, mobility = np.eye(len(M)), 0 * M, np.linalg.inv(M)
    step = [[one, h * one, h * h / 2 * mobility], [zero, one, h * mobility]]
    return np.abs(np.linalg.eigvals(np.block([*step, [-np.diag(p), -np.diag(d), zero]]))).max()


@needs_arms
@pytest.mark.parametrize("rate", [100, 250, 500, 1000])
@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_the_pid_alone_is_stable_in_any_pose_and_a_step_late(name, rate):
    block = load_scenario("mixed_arms").agents[name]
    model, home = build_model(block["model"]), np.array(block["output"]["offset"])
    _, (p, d), added = pid_gains(Control(), model, home, rate, 100, stiff=True)
    for q in np.random.default_rng(0).uniform(-np.pi, np.pi, (100, len(home))):
        assert largest_pole(model.inertia(q), p, d, 1 / rate) < 1
    assert np.linalg.eigvalsh(added).min() > -1e-9


def test_given_gains_are_the_law_s_spring_and_damper():
    control, model = Control(K=[20, 5], alpha=6), TwoLink(estimate=[0.9, 1.2, 0.2, 0.6, 0.3])
    _, pid, added = pid_gains(control, model, np.zeros(2), 500, 250, stiff=True)
    assert not added.any()
    assert pid.tolist() == [[120, 30], [20, 5]]
