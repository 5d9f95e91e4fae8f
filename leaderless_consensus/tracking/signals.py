"""The arrays that the parts of a control step hand to each other."""

from __future__ import annotations

import numpy as np


class Signals:
    """Kernels are bound to these, so each is changed in place, and must be copied to be kept.

    Attributes:
        state: The last measured q and q̇, (2, ..., n).
        target: The reference, as `group_motion` lists it, in joint space, (4, ..., n).
        reference: q̇_r and q̈_r, (2, ..., n).
        Y: The regressor, (..., n, p).
        s: q̇ − q̇_r, (..., n).
        feedforward: The adaptive law's part of the torque.
        torque: The torque that the tracker asks for.
    """

    def __init__(self, shape: tuple[int, ...], parameters: int) -> None:
        self.state, self.target = np.zeros((2, *shape)), np.zeros((4, *shape))
        self.q, self.qd = self.state
        self.reference = np.zeros((2, *shape))
        self.Y = np.zeros((*shape, parameters))
        self.s, self.feedforward, self.torque = np.zeros((3, *shape))
