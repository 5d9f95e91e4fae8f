"""What is recorded of an agent at one instant."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.kernels.algebra import largest
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.results.trace_layout import SERVO_FIELDS, field_shapes
from leaderless_consensus.utils.arrays import Array


class Sampler:
    """Fills one row with the fields of `field_shapes`, then the peak torque, Θ̂ and σ.

    Attributes:
        fields: Views of that row, by name. `d` stays NaN, since only a simulated plant knows it.
            An arm that takes positions has no Θ̂, and all its torques stay NaN.
    """

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        *batch, n, k = agent.tracker.law.varrho.shape
        on_torque = agent.servo is None
        shapes = field_shapes(n, agent.observer.eta.shape[-1], k, servo=not on_torque)
        shapes.update(peak=(), parameters=agent.model.estimate.shape if on_torque else (0,))
        shapes.update(speed_scaling=())
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        self._row = np.full((*batch, ends[-1]), np.nan)
        parts = dict(zip(shapes, np.split(self._row, ends[:-1], -1), strict=True))
        self.fields = {name: parts[name].reshape((*batch, *shapes[name])) for name in shapes}
        sources = {"eta": agent.observer.eta, "S": agent.observer.S}
        self._target = agent.target
        self._derive = [
            bind(_distance, parts["q"], self._target[0], parts["tracking_error"]),
            bind(_distance, parts["qd"], self._target[1], parts["velocity_error"]),
        ]
        if on_torque:
            sources["tau"], peaks = agent.limiter.command, agent.peak_torque[..., None, :]
            self._derive.append(bind(_largest_magnitude, peaks, parts["peak"]))
        self._copies = [(self.fields[name], source) for name, source in sources.items()]

    def take(self) -> Array:
        """Return the present sample, (..., size)."""
        agent, law, fields = self._agent, self._agent.tracker.law, self.fields
        for field, source in self._copies:
            field[...] = source
        fields["q"][...], fields["qd"][...] = agent.state[0], agent.state[1]
        self._target[...], fields["speed_scaling"][...] = agent.target, agent.speed
        if agent.servo is None:
            fields["varrho"][...], fields["parameters"][...] = law.varrho, law.parameters
            fields["d_hat"][...] = law.disturbance()
        else:
            for name in SERVO_FIELDS:
                fields[name][...] = getattr(agent.servo, name)
            fields["following"][...] = agent.following
        for derive in self._derive:
            derive()
        return self._row.copy()


@kernel
def _distance(a: Vector, b: Vector, out: Vector) -> None:
    """Set out = ‖a − b‖."""
    total = 0.0
    for i in range(a.shape[0]):
        total += (a[i] - b[i]) * (a[i] - b[i])
    out[0] = math.sqrt(total)


@kernel
def _largest_magnitude(values: Matrix, out: Vector) -> None:
    """Set out = max |values|."""
    out[0] = largest(values)
