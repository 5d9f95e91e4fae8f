"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import numpy as np
import pytest
from scipy.linalg import expm

from leaderless_consensus.control.trajectory import preview
from test.equations import Equations, N, normal, uniform

EQUATIONS = Equations()
equation = EQUATIONS.of


@equation(
    preview._predict_motion,
    "flow spare",
    ahead=uniform(0, 0.4, 5),
    progress=uniform(-0.5, 1, 5, 3),
    motion=normal(3, 5, N),
)
def _(S, eta, w, ahead, progress):
    x, (_, speed, rate) = (
        np.array([expm(S * t) @ eta for t in progress[:, 0]]),
        progress.T[..., None],
    )
    acceleration = rate * x @ S.T + speed**2 * x @ (S @ S).T
    return {"motion": (x + np.outer(ahead, w), speed * x @ S.T + w, acceleration)}


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel(kernel):
    EQUATIONS.check(kernel)
