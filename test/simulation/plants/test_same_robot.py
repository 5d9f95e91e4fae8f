"""The plant simulates the robot that the model has."""

import json

import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks.arms import EXAMPLES, example
from leaderless_consensus import load_scenario
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.simulation.plants.plant import Plant
from leaderless_consensus.simulation.plants.rigid_bodies import MujocoBodies
from test.simulation.plants.trees import trees
from test.support import ROOT, needs_arms

pytestmark = needs_arms
CASES = ROOT / "test/data/cases"
#: Those whose description is refused, or whose joints are not named.
REFUSED = {"jaw-as-joint", "limits-swapped", "two-arms-no-names", "unreadable-mass", "zero-axis"}


def assert_same_dynamics(block):
    model, bodies = build_model(block["model"]), MujocoBodies(block)
    assert bodies.friction == pytest.approx(model.friction)
    for q, qd in np.random.default_rng(0).normal(size=(3, 2, len(model.joints))):
        (M, G), rest = bodies.dynamics(np.array((q, 0 * q))), 0 * q
        assert model.inertia(q) == pytest.approx(M + np.diag(model.armature), rel=1e-5, abs=2e-6)
        assert model.gravity_torque(q) == pytest.approx(G, abs=1e-9)
        friction = model.friction[0] * qd + model.friction[1] * np.tanh(qd / 0.05)
        bias = bodies.dynamics(np.array((q, qd)))[1] + friction
        found = model.inverse_regressor(q, qd, rest) @ model.estimate
        assert found == pytest.approx(bias, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    "case",
    sorted({p.parent.name for p in CASES.glob("*/case.yaml") if "urdf" in p.read_text()} - REFUSED),
)
def test_the_engines_agree_on_a_case(case):
    block = next(iter(load_scenario(CASES / case / "case.yaml").agents.values()))
    assert_same_dynamics({**block, "plant": {}})


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_engines_agree_on_a_published_arm(name):
    assert_same_dynamics(example(name).agents["arm"])


@settings(max_examples=40)
@given(tree=trees())
def test_the_engines_agree_with_first_principles_on_any_tree(tmp_path, tree):
    joints, (q, tau) = (
        [f"j{i}" for i in tree.driven],
        np.sin(np.mgrid[1:3, : len(tree.driven)].sum(0)),
    )
    model = {"type": "urdf", "urdf": tree.urdf, "joints": joints, "armature": 0.05}
    arm = {
        "proposal": {"frequency": 1, "amplitude": 1},
        "model": {**model, "base": {"position": [1, 2, 3], "rpy": tree.rpy.tolist()}},
        "output": {"matrix": [[0.1, 0]] * len(q)},
        "plant": {"q0": q.tolist()},
    }
    (tmp_path / "tree.yaml").write_text(json.dumps({"format": 1, "agents": {"arm": arm}}))
    scenario = load_scenario(tmp_path / "tree.yaml")
    block, (M, G) = scenario.agents["arm"], tree.dynamics(q)
    assert_same_dynamics(block)
    found = MujocoBodies(block).dynamics(np.array((q, 0 * q)))
    assert found[0] == pytest.approx(M, rel=1e-5, abs=2e-6)
    assert found[1] == pytest.approx(G, rel=1e-6, abs=1e-6)
    plant, h = Plant(scenario), 1e-6
    plant.advance(0, h, tau)
    assert (M + 0.05 * np.eye(len(q))) @ plant.state[1] / h == pytest.approx(tau - G, abs=1e-3)
