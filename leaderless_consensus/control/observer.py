"""The distributed observer, through which the agents agree on a model S and a state η."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, finite, matvec, positive, shaped
from leaderless_consensus.control.exponential import expm
from leaderless_consensus.control.message import Message
from leaderless_consensus.control.reference import group_motion
from leaderless_consensus.control.settings import ObserverSettings
from leaderless_consensus.errors import SettingError
from leaderless_consensus.ticker import SAME_STEP


class Observer:
    """Steps Ṡ = μ1 Σ a_j (S_j − S) and η̇ = S η + μ2 Σ a_j (η_j − η).

    It keeps a table of [S | η], with its own in row 0 and one row for each in-neighbour. A step
    first carries every row forward to the present by exp(S·age), so that late messages do not
    bleed the motion away, and then applies the exact solution of the coupling term.

    Attributes:
        S: (..., m, m).
        eta: (..., m).
        table: (..., 1 + neighbours, m, m + 1).
        rates: The coupling terms, [Ṡ | η̇ − S η].
    """

    def __init__(
        self, S0: Numbers, eta0: Numbers, neighbours: int, gains: ObserverSettings
    ) -> None:
        eta0 = finite("eta0", eta0)
        if eta0.ndim == 0 or eta0.size == 0:
            raise SettingError("eta0", "expected a list of numbers")
        batch, m = eta0.shape[:-1], eta0.shape[-1]
        self.proposal = np.concatenate((shaped("S0", S0, (*batch, m, m)), eta0[..., None]), -1)
        self.table = np.zeros((*batch, 1 + neighbours, m, m + 1))
        self._own = self.table[..., 0, :, :]
        self.S, self.eta = self._own[..., :m], self._own[..., m]
        self._mu = np.full((m, m + 1), positive("observer.mu1", gains.mu1))
        self._mu[:, m] = positive("observer.mu2", gains.mu2)
        self._stamps, self._weights = np.zeros((2, *batch, 1 + neighbours))
        self.restart()

    def restart(self) -> None:
        """Go back to the proposal, with no neighbours. Time begins again at the next step."""
        self.table[...], self._weights[...], self._own[...] = 0, 0, self.proposal
        self.rates = np.zeros_like(self._own)
        self._t: float | None = None
        self._h = -1.0

    def adopt(self, message: Message) -> None:
        """Take a neighbour's S and η as its own."""
        self.S[...], self.eta[...], self._t = message.S, message.eta, message.stamp

    def listen(self, row: tuple[int, ...], weight: float, message: Message) -> None:
        """Couple to a neighbour's message from the next step on."""
        entry = self.table[row]
        entry[:, :-1], entry[:, -1], self._stamps[row] = message.S, message.eta, message.stamp
        if not self._weights[row]:
            self._weights[row], self._h = weight, -1.0

    def forget(self, row: tuple[int, ...]) -> None:
        """Stop coupling to a neighbour."""
        self.table[row], self._weights[row], self._h = 0, 0, -1.0

    def advance(self, t: float) -> None:
        """Move S and η on to the time `t`."""
        h = 0.0 if self._t is None else t - self._t
        self._stamps[..., 0], self._t = t - h, t
        table = self.table
        flow = expm(table[..., :-1] * (t - self._stamps)[..., None, None])
        table[..., -1] = matvec(flow, table[..., -1])
        self._stamps.fill(t)
        if abs(h - self._h) > SAME_STEP:
            self._discretise(max(h, 0.0))
        pull = (self._laplacian @ table.reshape(*self._stamps.shape, -1)).reshape(self._own.shape)
        self._own += self._step_gain * pull
        self.rates = self._rate_gain * pull

    def motion(self) -> Array:
        """Return the present `group_motion`."""
        return group_motion(self.S, self.eta, self.rates[..., :-1], self.rates[..., -1])

    def _discretise(self, h: float) -> None:
        if self._h < 0:
            degree = self._weights.sum(-1)
            self._laplacian = self._weights[..., None, :].copy()
            self._laplacian[..., 0, 0] = -degree
            self._degree = np.maximum(degree, 1e-200)[..., None, None]
        decay = np.expm1(-h * self._mu * self._degree)
        self._step_gain, self._rate_gain = -decay / self._degree, self._mu * (1 + decay)
        self._h = h
