"""Which phases the sinusoids of a motion ever have together, and samples that cover them."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from leaderless_consensus.analysis.spectrum import MARGIN
from leaderless_consensus.utils.arrays import Array, angle_between

#: Sinusoids are harmonics if they repeat together within this many cycles of the fastest.
_MOST_CYCLES = 48
#: Two frequencies are in a whole ratio if they miss it by less than this share.
_ROUNDING = 1e-9
#: The samples of two unrelated families take this many cycles of the fastest phase, and those of
#: more families this many.
_COVER_CYCLES = 48, 200
#: The samples of all cycles together are thinned to this many.
_MOST_SAMPLES = 8000
#: The samples in each cycle from which the extremes of a family are found.
_EXTREME_SAMPLES = 512
#: A motion has come to some phases once each is within this many rad.
_NEAR = 0.01
#: The moment at which it does is sought in this many cycles of the fastest.
_SEARCHED_CYCLES = 100_000


class Harmonics:
    """The frequencies of a motion, sorted into families that each repeat.

    The phases within a family are locked to each other. Those of different families drift, so in
    the end they meet in every combination.

    Attributes:
        families: The fundamental frequency of each, in rad/s.
    """

    def __init__(self, frequencies: Iterable[float]) -> None:
        self._members: list[list[float]] = []
        for frequency in sorted(frequencies):
            related = (family for family in self._members if _fundamental([*family, frequency]))
            if (family := next(related, None)) is None:
                self._members.append(family := [])
            family.append(frequency)
        self.families = [_fundamental(family) for family in self._members]

    @property
    def period(self) -> float | None:
        """The seconds after which the motion repeats; None if it never does, or is at rest."""
        return math.tau / self.families[0] if len(self.families) == 1 else None

    def cover(self, frequencies: Array, per_cycle: int) -> Array:
        """Return the phases of these frequencies along a path near every combination, (samples, k).

        For one family, the path is one period in even steps of time. A frequency may be negative,
        as that of a conjugate is, or 0.
        """
        highest = np.array([family[-1] for family in self._members]) / self.families
        if (count := len(self.families)) > 1:
            turns = _COVER_CYCLES[count > 2] * _spread_rates(count) / highest
        else:
            turns = np.ones(count)
        cycles = round((turns * highest).max(initial=1))
        samples = min(per_cycle * cycles, max(per_cycle, _MOST_SAMPLES))
        return np.outer(np.linspace(0, math.tau, samples), turns @ self._multiples(frequencies))

    def extremes(self, frequencies: Array, terms: Array) -> Array:
        """Return the least and the most of Σ terms · exp(i · frequency · t), (2, rows)."""
        found = np.zeros((2, len(terms)))
        for multiples in self._multiples(frequencies):
            own, highest = terms * (multiples != 0), int(np.abs(multiples).max(initial=0))
            if highest <= 1:
                found += np.outer((-1, 1), np.abs(own).sum(1))
            else:
                turn = np.linspace(0, math.tau, _EXTREME_SAMPLES * highest)
                values = (own @ np.exp(1j * np.outer(multiples, turn))).real
                found += values.min(1), values.max(1)
        return found

    def _multiples(self, frequencies: Array) -> Array:
        """Return each frequency as a multiple of its family's fundamental, (families, k)."""
        multiples = np.zeros((len(self.families), len(frequencies)))
        for k in np.flatnonzero(frequencies):
            size = abs(frequencies[k])
            own = np.argmin([np.abs(np.subtract(family, size)).min() for family in self._members])
            multiples[own, k] = round(frequencies[k] / self.families[own])
        return multiples


def time_of_phases(frequencies: Array, phases: Array) -> float:
    """Return the first time from 0 at which these frequencies come near to these phases.

    If they never come within `_NEAR`, it is the first at which they come nearest.
    """
    fastest = frequencies.argmax()
    turns = np.arange(_SEARCHED_CYCLES) + phases[fastest] / math.tau % 1
    times = math.tau * turns / frequencies[fastest]
    worst = angle_between(np.outer(times, frequencies), phases).max(1)
    return float(times[(worst <= max(_NEAR, 1.01 * worst.min())).argmax()])


def _fundamental(frequencies: list[float]) -> float:
    """Return the highest frequency of which these ascending ones are harmonics; 0 for none."""
    if (fastest := frequencies[-1]) - frequencies[0] < MARGIN:
        return frequencies[0]
    cycles = 1
    for share in (frequency / fastest for frequency in frequencies):
        ratio = Fraction(share).limit_denominator(_MOST_CYCLES)
        cycles = math.lcm(cycles, ratio.denominator)
        if cycles > _MOST_CYCLES or abs(ratio - share) > _ROUNDING * share:
            return 0.0
    return fastest / cycles


def _spread_rates(count: int) -> Array:
    """Return rates up to 1 at which so many phases meet in all combinations most evenly.

    They are powers of the root of x^count = x + 1, which for two phases is the golden ratio.
    """
    root = np.roots([1, *[0] * (count - 2), -1, -1]).real.max()
    return root ** -np.arange(count, dtype=float)
