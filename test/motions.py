"""Group models that drift, in any basis, for the tests of `check` and of the agent."""

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import ortho_group

from test.support import ROOT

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
