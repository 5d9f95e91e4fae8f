"""The quintic step from 0 to 1, with which blends and changes of speed begin and end gently."""

from typing import TypeVar

from leaderless_consensus.utils.arrays import Array

Fraction = TypeVar("Fraction", float, Array)


def smooth_step(x: Fraction) -> tuple[Fraction, Fraction, Fraction]:
    """Return β(x) and its first two derivatives, for x from 0 to 1. Both are 0 at the ends."""
    return x**3 * (10 - 15 * x + 6 * x**2), 30 * (x * (1 - x)) ** 2, 60 * x * (1 - x) * (1 - 2 * x)
