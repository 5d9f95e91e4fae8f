"""The matrix exponential of many small matrices at once.

SciPy's takes one matrix at a time in Ubuntu 22.04's version, and would add its import to every
agent process.
"""

import math
from functools import cache

import numpy as np

from leaderless_consensus.arrays import Array

_TAYLOR = np.array([1 / math.factorial(power) for power in range(9)])
#: Up to this norm the nine terms are exact to 2e-14.
_RADIUS = 0.125
_identity = cache(np.eye)


def expm(A: Array) -> Array:
    """Return exp(A) for A of shape (..., m, m), by a Taylor series with scaling and squaring."""
    size = A.shape[-1]
    squarings = max(0, math.frexp(size * np.maximum.reduce(np.abs(A), None) / _RADIUS)[1])
    powers = np.empty((9, *A.shape))
    powers[0] = _identity(size)
    powers[1] = A * 0.5**squarings if squarings else A
    np.matmul(powers[1], powers[1], powers[2])
    np.matmul(powers[1:3], powers[2], powers[3:5])
    np.matmul(powers[1:5], powers[4], powers[5:])
    result = _TAYLOR.dot(powers.reshape(9, -1)).reshape(A.shape)
    for _ in range(squarings):
        result = result @ result
    return result
