"""What is recorded of an agent at one instant."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.agent import Agent
from leaderless_consensus.arrays import Array
from leaderless_consensus.kernels.algebra import largest, row_times
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.results.layout import field_shapes


class Sampler:
    """Fills one row with the fields of `field_shapes`, then the peak torque and Θ̂.

    Attributes:
        fields: Views of that row, by name. `d` stays NaN, since only a simulated plant knows it.
    """

    def __init__(self, agent: Agent) -> None:
        self._agent, signals = agent, agent.signals
        *batch, n, k = agent.tracker.law.varrho.shape
        shapes = field_shapes(n, agent.observer.eta.shape[-1], k)
        shapes.update(peak=(), parameters=signals.Y.shape[-1:])
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        self._row = np.full((*batch, ends[-1]), np.nan)
        parts = dict(zip(shapes, np.split(self._row, ends[:-1], -1), strict=True))
        self.fields = {name: parts[name].reshape((*batch, *shapes[name])) for name in shapes}
        sources = {"q": signals.q, "qd": signals.qd, "tau": agent.actuator.command}
        sources.update(eta=agent.observer.eta, S=agent.observer.S)
        self._copies = [(self.fields[name], source) for name, source in sources.items()]
        self._derive = [
            bind(_distance, signals.q, signals.target[0], parts["tracking_error"]),
            bind(_distance, signals.qd, signals.target[1], parts["velocity_error"]),
            bind(_d_hat, signals.Y, parts["parameters"], signals.feedforward, parts["d_hat"]),
            bind(_highest, agent.peak_torque[..., None, :], parts["peak"]),
        ]

    def take(self) -> Array:
        """Return the present sample, (..., size)."""
        law, fields = self._agent.tracker.law, self.fields
        for field, source in self._copies:
            field[...] = source
        fields["varrho"][...], fields["parameters"][...] = law.varrho, law.parameters
        for derive in self._derive:
            derive()
        return self._row.copy()


@kernel
def _distance(a: Vector, b: Vector, out: Vector) -> None:
    total = 0.0
    for i in range(a.shape[0]):
        total += (a[i] - b[i]) * (a[i] - b[i])
    out[0] = math.sqrt(total)


@kernel
def _d_hat(Y: Matrix, theta: Vector, feedforward: Vector, d_hat: Vector) -> None:
    for i in range(d_hat.shape[0]):
        d_hat[i] = row_times(Y, i, theta) - feedforward[i]


@kernel
def _highest(values: Matrix, out: Vector) -> None:
    out[0] = largest(values)
