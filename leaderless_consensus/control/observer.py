"""The distributed observer, through which the agents agree on a model S and a state η."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from leaderless_consensus.arrays import Array, Member, Numbers, finite, matvec, positive, shaped
from leaderless_consensus.control.exponential import expm
from leaderless_consensus.control.reference import group_motion
from leaderless_consensus.control.settings import ObserverSettings
from leaderless_consensus.errors import SettingError


class Message(NamedTuple):
    """What an agent tells its out-neighbours: its S (m, m) and η (m,) at the time `stamp`."""

    stamp: float
    S: Array
    eta: Array

    def to_array(self) -> Array:
        """Return [stamp, S row by row, η], as it goes on a topic."""
        return np.concatenate((self.stamp, self.S, self.eta), axis=None)

    @classmethod
    def from_array(cls, values: Array, size: int) -> Message:
        """Invert `to_array` for an η of this size."""
        S, eta = values[1 : 1 + size * size], values[1 + size * size :]
        return cls(float(values[0]), S.reshape(size, size), eta)


class Observer:
    """Steps Ṡ = μ1 Σ a_j (S_j − S) and η̇ = S η + μ2 Σ a_j (η_j − η).

    It keeps a table of [S | η], with its own in row 0 and one row for each in-neighbour. A step
    first carries every row forward to the present by exp(S·age), so that late messages do not
    bleed the motion away, and then applies the exact solution of the coupling term.
    """

    def __init__(
        self,
        S0: Numbers,
        eta0: Numbers,
        neighbours: Sequence[Mapping[str, float]],
        settings: ObserverSettings,
    ) -> None:
        eta0 = finite("eta0", eta0)
        if eta0.ndim == 0 or eta0.size == 0:
            raise SettingError("eta0", "expected a list of numbers")
        batch, m = eta0.shape[:-1], eta0.shape[-1]
        rows = 1 + max(map(len, neighbours))
        self._table = np.zeros((*batch, rows, m, m + 1))
        self._own = self._table[..., 0, :, :]
        self.S, self.eta = self._own[..., :m], self._own[..., m]
        self.S[...], self.eta[...] = shaped("S0", S0, (*batch, m, m)), eta0
        self._rates = np.zeros_like(self._own)
        self._mu = np.full((m, m + 1), positive("observer.mu1", settings.mu1))
        self._mu[:, m] = positive("observer.mu2", settings.mu2)
        self._stamps = np.zeros((*batch, rows))
        self._weights = np.zeros((*batch, rows))
        self._rows = {
            (member, name): ((*member, row), positive(f"neighbours.{name}", weight))
            for member, names in zip(np.ndindex(*batch), neighbours, strict=True)
            for row, (name, weight) in enumerate(names.items(), start=1)
        }
        self._t: float | None = None
        self._h = -1.0

    def message(self, member: Member = ()) -> Message:
        """Return the present S and η."""
        return Message(self._t or 0.0, self.S[member].copy(), self.eta[member].copy())

    def receive(self, sender: str, message: Message, member: Member = ()) -> None:
        """Take in a neighbour's message, for use from the next step."""
        row, weight = self._rows[member, sender]
        self._table[row][:, :-1], self._table[row][:, -1] = message.S, message.eta
        self._stamps[row] = message.stamp
        if not self._weights[row]:
            self._weights[row], self._h = weight, -1.0

    def advance(self, t: float) -> None:
        """Move S and η on to the time `t`."""
        h = 0.0 if self._t is None else t - self._t
        self._stamps[..., 0], self._t = t - h, t
        table = self._table
        flow = expm(table[..., :-1] * (t - self._stamps)[..., None, None])
        table[..., -1] = matvec(flow, table[..., -1])
        self._stamps.fill(t)
        if abs(h - self._h) > 2e-9:
            self._discretise(h)
        pull = (self._laplacian @ table.reshape(*self._stamps.shape, -1)).reshape(self._own.shape)
        self._own += self._step_gain * pull
        self._rates = self._rate_gain * pull

    def motion(self) -> Array:
        """Return the present `group_motion`."""
        return group_motion(self.S, self.eta, self._rates[..., :-1], self._rates[..., -1])

    def _discretise(self, h: float) -> None:
        degree = self._weights.sum(-1)
        self._laplacian = self._weights[..., None, :].copy()
        self._laplacian[..., 0, 0] = -degree
        degree = np.maximum(degree, 1e-300)[..., None, None]
        decay = np.expm1(-h * self._mu * degree)
        self._step_gain, self._rate_gain, self._h = -decay / degree, self._mu * (1 + decay), h
