"""Adaptive Runge-Kutta steps. Importing SciPy's would take longer than most whole checks."""

from collections.abc import Callable, Iterator

import numpy as np

from leaderless_consensus.utils.arrays import Array

#: Dormand and Prince's tableau. Its last row gives the step's result, of order 5.
_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
#: The weights that give the difference from the result of order 4.
_ERROR = 71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40
#: Each step's error is at most this share of the state, plus this much.
_RELATIVE, _ABSOLUTE = 1e-5, 1e-8
#: The integration gives up if a step must be shorter than this share of the longest.
_SHORTEST = 1e-12


def runge_kutta_steps(
    derivative: Callable[[Array], Array], x: Array, longest: float
) -> Iterator[tuple[float, Array, Array]]:
    """Yield t, x and ẋ = derivative(x) at t = 0, and then after each step of up to `longest` s."""
    t, h, rates = 0.0, 0.01 * longest, np.zeros((len(_ERROR), *x.shape))
    rates[0] = derivative(x)
    yield t, x, rates[0].copy()
    while h > _SHORTEST * longest:
        for k, weights in enumerate(_STAGES, start=1):
            new = x + h * np.tensordot(weights, rates[:k], 1)
            rates[k] = derivative(new)
        allowed = _ABSOLUTE + _RELATIVE * np.maximum(abs(x), abs(new))
        error = float(np.sqrt(np.mean((h * np.tensordot(_ERROR, rates, 1) / allowed) ** 2)))
        if error <= 1:
            t, x, rates[0] = t + h, new, rates[-1]
            yield t, x, rates[0].copy()
        factor = 0.9 * max(error, 1e-5) ** -0.2 if np.isfinite(error) else 0.0
        h = min(h * max(factor, 0.2), longest)
