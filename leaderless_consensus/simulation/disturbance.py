"""The true disturbances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.scenario.scenario import Block


class Disturbance:
    """d(t) = ψ_0 + Σ ψ_k sin(σ_k t + φ_k) for a flat list of joints."""

    def __init__(self, joints: Sequence[Block]) -> None:
        count = max(len(joint.get("sinusoids") or ()) for joint in joints)
        # The bias is one more sinusoid, of frequency 0 and phase π/2.
        table = np.zeros((3, count + 1, len(joints)))
        for j, joint in enumerate(joints):
            table[:, count, j] = joint.get("bias") or 0, 0, np.pi / 2
            for k, wave in enumerate(joint.get("sinusoids") or ()):
                table[:, k, j] = wave["amplitude"], wave["omega"], wave.get("phase") or 0
        self._amplitude, self._omega, self._phase = table

    def at(self, t: float | Array) -> Array:
        """Return d, (joints,) for one time, or (times, joints) for times shaped (times, 1, 1)."""
        return np.add.reduce(self._amplitude * np.sin(self._omega * t + self._phase), -2)
