"""Detect that the group model S has become unstable."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.consensus.observer import Observer
from leaderless_consensus.kernels.algebra import expm, growth_rate, largest
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import BatchIndex, members

#: Growth below this many 1/s is not taken for instability.
_MIN_GROWTH = 1e-3
#: While a rate r makes η e times larger, exp(S / r) may reach this size with no drift in S.
_USUAL_GAIN = 10.0
#: If it is this many times larger still, r comes from rounding in a drift's double eigenvalue.
_ROUNDING_GAIN = 1e3


class InstabilityDetector:
    """Tells a lasting instability of S from one that passes as the agents come to agree.

    One agent's proposal may be unstable although S* is not. So S counts as unstable only once it
    has also stopped changing for a second, or once η has grown too far. The bound on η is twice its
    largest size up to the time at which the instability could first have doubled it.

    A drift, which is a double eigenvalue at zero, needs more patience. An error ε in S shows as a
    rate of √ε, so the rate fades slowly while the agents agree. And η doubles with no instability.
    """

    def __init__(self, observer: Observer) -> None:
        *batch, m = observer.eta.shape
        self._memory, self._unstable = np.zeros((*batch, 3)), np.zeros((*batch, 1))
        observed = observer.S, observer.rates[..., :m], observer.table[..., m]
        scratch = np.zeros((2, m, m))
        self._detect = bind(_detect_instability, *observed, self._memory, self._unstable, *scratch)

    def restart(self) -> None:
        """Forget the past."""
        self._memory.fill(0)

    def update(self, h: float) -> list[BatchIndex]:
        """Return the members whose S is unstable, `h` seconds after the last call."""
        return members(self._unstable[..., 0]) if self._detect(h) else []


@kernel
def _detect_instability(
    S: Matrix,
    S_dot: Matrix,
    etas: Matrix,
    memory: Vector,
    unstable: Vector,
    flow: Matrix,
    spare: Matrix,
    h: float,
) -> bool:
    """Return whether S has been settled for long enough, or ‖η‖∞ > 2 · early size.

    Let r = max Re eig(S). Then κ = max(1, max |exp(S / r)| / 10) is large if S is near a drift.
    While r > 1e-3 and κ < 1e3, exponent = ∫ r dt, and S is settled if max |Ṡ| < 0.02 r / κ. It must
    stay so for min(κ, 0.5 / r) seconds, and at least 1. The early size is the highest max |etas|
    while exponent ≤ ln 2 κ. `etas` has the agent's η, and then its neighbours'.
    """
    exponent, settled_for, early_size = memory[0], memory[1], memory[2]
    rate = growth_rate(S, flow, spare)
    kappa, patience, growing = 1.0, 1.0, False
    if rate > _MIN_GROWTH:
        expm(S, flow, spare, 1 / rate)
        kappa = max(largest(flow) / _USUAL_GAIN, 1.0)
        patience, growing = max(min(kappa, 0.5 / rate), 1.0), kappa < _ROUNDING_GAIN
    exponent = exponent + h * rate if growing else 0.0
    settled_for = settled_for + h if growing and largest(S_dot) < 0.02 * rate / kappa else 0.0
    if exponent <= math.log(2 * kappa):
        early_size = max(early_size, largest(etas))
    memory[0], memory[1], memory[2] = exponent, settled_for, early_size
    unstable[0] = 1.0 if settled_for > patience else 0.0
    for i in range(S.shape[0]):
        if abs(etas[0, i]) > 2 * early_size:
            unstable[0] = 1.0
    return unstable[0] > 0
