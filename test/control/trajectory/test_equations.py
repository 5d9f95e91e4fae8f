"""Each kernel of this folder against the equation in its docstring, on random inputs."""

import numpy as np
import pytest
from scipy.linalg import expm

from leaderless_consensus.control.trajectory import preview
from test.equations import Equations, N, normal, uniform

EQUATIONS = Equations()
equation = EQUATIONS.of


@equation(preview._predict_motion, "flow spare", motion=normal(3, 5, N), h=uniform(0, 0.1))
def _(S, eta, w, h):
    times = h * np.arange(5)
    x = np.array([expm(S * t) @ eta for t in times])
    return {"motion": (x + np.outer(times, w), x @ S.T + w, x @ (S @ S).T)}


@pytest.mark.parametrize("kernel", EQUATIONS, ids=lambda kernel: kernel.__name__)
def test_kernel(kernel):
    EQUATIONS.check(kernel)
