"""Tell a frequency that the composite law found from an estimate at the edge of its range."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.laws.compensator import coefficients, frequencies
from leaderless_consensus.utils.arrays import Array

#: A coefficient above this share of its bound is at the upper edge.
_UPPER_SHARE = 0.99
#: A frequency below this many rad/s, a period of ten minutes, is at the lower edge.
_LOWEST = 0.01


class JointFrequencies(NamedTuple):
    """What is known of the frequencies of one joint's disturbance.

    Attributes:
        found: One entry for each sinusoid in rad/s, ascending. It is NaN if none was found.
        edge: The end of the range at which an estimate sits, in rad/s: 0 or the search limit.
            It is NaN if none does.
    """

    found: list[float]
    edge: float


def frequencies_in_range(varrho: Array, limit: float) -> JointFrequencies:
    """Return the frequencies of one joint's ϱ, (k,), which was sought from 0 to `limit` rad/s.

    The law bounds ϱ, and not the frequencies, by the ϱ of k sinusoids at the limit. One coefficient
    at its bound shifts every root, so none of them then counts as found.
    """
    if (varrho >= _UPPER_SHARE * _bounds(len(varrho), limit)).any():
        return JointFrequencies([math.nan] * len(varrho), limit)
    roots = frequencies(varrho)
    found = [math.nan if root < _LOWEST else root for root in roots]
    return JointFrequencies(found, 0.0 if any(root < _LOWEST for root in roots) else math.nan)


@cache
def _bounds(count: int, limit: float) -> Array:
    return coefficients(np.full(count, limit))
