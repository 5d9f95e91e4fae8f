"""Group models that drift, in any basis, for the tests of `check` and of the agent."""

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import ortho_group

from test.support import GANTRY, ROOT

STEADY_TURN = ROOT / "test/data/cases/steady-turn/case.yaml"


def ramp(k=1.0):
    return np.array([[0, k], [0, 0.0]])


def rotation(frequency):
    return np.array([[0, frequency], [-frequency, 0.0]])


def basis(rng, size, condition=100):
    """Return a random matrix with a condition number of up to `condition`."""
    left, right = (ortho_group.rvs(size, random_state=rng) for _ in range(2))
    return left * condition ** rng.uniform(-0.5, 0.5, size) @ right


def drifting_model(rng):
    """Return a ramp in entries 0 and 1, beside some of a sinusoid, a constant and a decay."""
    others = rotation(rng.uniform(0.2, 3)), [[0]], rotation(1) - rng.uniform(0.3, 2) * np.eye(2)
    return block_diag(ramp(rng.uniform(0.2, 2)), *(x for x in others if rng.random() < 0.6))


def in_basis(T, S):
    return T @ S @ np.linalg.inv(T)


def turntables():
    """Return overrides of `STEADY_TURN`: two gantries that turn, while lift and wrist swing."""
    matrix = [[1, 0, 0, 0], [0, 0, 0.1, 0], [0, 0, 0, 0.3]]
    overrides = ["rate=400", f"defaults={{model: {{type: urdf, path: {GANTRY}}}, plant: {{}}}}"]
    for name, speed, frequency in (("a", 0.8, 1), ("b", 1, 1.4)):
        S = block_diag(ramp(), rotation(frequency)).tolist()
        overrides += [f"agents.{name}={{S0: {S}, eta0: [0, {speed}, 0, 1]}}"]
    return [*overrides, f"defaults.output.matrix={matrix}"]
