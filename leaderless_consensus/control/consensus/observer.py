"""The distributed observer, through which the agents agree on a model S and a state η."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from leaderless_consensus.control.consensus.message import Message
from leaderless_consensus.control.settings import ObserverSettings
from leaderless_consensus.control.speed.scaling import SpeedScaling
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.algebra import expm_times, largest, product
from leaderless_consensus.kernels.kernel import Cube, Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array, Numbers, finite, positive, shaped


class Observer:
    """The observer of the paper's section III-A, for one agent i with the neighbours j.

        Ṡ_i = μ₁ Σ_j a_ij (S_j − S_i)
        η̇_i = S_i η_i + μ₂ Σ_j a_ij (η_j − η_i)

    It keeps a table of [S | η], with its own in row 0 and one row for each neighbour. A step first
    propagates every η to the present by exp(S·age), so that late messages do not shrink the
    amplitude. It then applies the exact solution of the coupling terms, which are the two sums.

    These equations run in the group's time, which the speed scaling slows down. So a slowed group
    takes the same path, and no message moves a paused one. The coupling alone keeps to real time
    where that can move no arm along the path: before the group first sets off, and while this
    agent's arm does not follow.

    Attributes:
        speed_scaling: The group's time as a function of real time.
        S: The group model, (..., m, m).
        eta: The observer state, (..., m).
        table: (..., 1 + neighbours, m, m + 1).
        weights: Each row's a_ij, and 0 for a neighbour that is not heard.
        mu: The gain on each column of [S | η]: m times μ₁, and then μ₂.
        rates: The coupling terms, [Ṡ | η̇ − S η], at full speed.
        scales: σ, σ̇, and the factor on the coupling terms, as of the last step.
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
        self.rates, self._motion = np.zeros_like(self._own), np.zeros((4, *batch, m))
        self._stamps, self.weights = np.zeros((2, *batch, 1 + neighbours))
        self.mu = mu = np.full(m + 1, positive("observer.mu1", gains.mu1))
        mu[m] = positive("observer.mu2", gains.mu2)
        self._every_S, self._every_eta = self.table[..., :m], self.table[..., m]
        rows = self._every_S, self._every_eta, self._stamps[..., None]
        self._propagate = bind(_propagate, *rows, *np.zeros((2, m, m)))
        self._couple = bind(_couple, self.table, self.weights, mu, self.rates)
        motion = np.moveaxis(self._motion, 0, -2)
        self._set_motion = bind(group_motion, self._own, self.rates, motion)
        self._frequency = np.zeros((*batch, 1))
        self._set_frequency = bind(_highest_frequency, self.S, np.zeros((m, m)), self._frequency)
        self.speed_scaling, self.scales = SpeedScaling(), (1.0, 0.0, 1.0)
        self.restart()

    def restart(self) -> None:
        """Go back to the proposal, with no neighbours. Time begins again at the next step."""
        self.table[...], self.weights[...], self.rates[...] = 0, 0, 0
        self._own[...] = self.proposal
        self._t: float | None = None
        self._proposed_at: float | None = None

    def date_proposal_from_start(self) -> None:
        """Take the proposal to be for the group's time 0, and not for the time of the first step.

        An agent that restarts and hears nobody then finds the place that it had.
        """
        self._proposed_at = 0.0

    def adopt(self, message: Message) -> None:
        """Take a neighbour's S and η as its own."""
        self.S[...], self.eta[...] = message.S, message.eta
        self._t = message.stamp
        self._group_time = self._stamps[..., 0] = self.speed_scaling.at(message.stamp)[0]

    def set_neighbour(self, row: tuple[Any, ...], weight: Numbers, message: Message) -> None:
        """Couple to a neighbour's message from the next step on. Arrays in `row` set several."""
        self._every_S[row], self._every_eta[row] = message.S, message.eta
        self._stamps[row], self.weights[row] = self.speed_scaling.at(message.stamp)[0], weight

    def drop_neighbour(self, row: tuple[int, ...]) -> None:
        """Stop coupling to a neighbour."""
        self.table[row], self.weights[row] = 0, 0

    def advance(self, t: float, *, following: bool = True) -> None:
        """Move S and η on to the time `t`. `following` is whether the agent's arm follows."""
        group_time, speed, speed_rate = self.speed_scaling.at(t)
        if self._t is None:
            self._t, self._group_time = t, group_time
            self._stamps[..., 0] = group_time if self._proposed_at is None else self._proposed_at
        scaled = following and (group_time != 0 or speed > 0)
        self._propagate(group_time)
        self._couple(max(group_time - self._group_time if scaled else t - self._t, 0.0))
        self._t, self._group_time = t, group_time
        self.scales = speed, speed_rate, speed if scaled else 1.0

    def frequency(self) -> Array:
        """Return an estimate of the highest frequency of S, in rad/s, (..., 1)."""
        self._set_frequency()
        return self._frequency

    def motion(self) -> Array:
        """Return η, η̇, σ S η and d(σ S η)/dt, (4, ..., m). The next call overwrites it."""
        self._set_motion(*self.scales)
        return self._motion


@kernel
def group_motion(
    own: Matrix, rates: Matrix, motion: Matrix, speed: float, speed_rate: float, coupling: float
) -> None:
    """Set the four rows of `motion` to η, η̇, σ S η and d(σ S η)/dt = σ̇ S η + σ (Ṡ η + S η̇).

    `own` is [S | η], and σ is `speed`. The coupling terms are [Ṡ | η̇ − σ S η] = coupling · rates.
    Once the observers agree they are zero.
    """
    m = own.shape[0]
    for i in range(m):
        S_eta = 0.0
        for j in range(m):
            S_eta += own[i, j] * own[j, m]
        motion[0, i], motion[1, i] = own[i, m], speed * S_eta + coupling * rates[i, m]
        motion[2, i], motion[3, i] = speed * S_eta, speed_rate * S_eta
    for i in range(m):
        for j in range(m):
            motion[3, i] += speed * (coupling * rates[i, j] * own[j, m] + own[i, j] * motion[1, j])


@kernel
def _highest_frequency(S: Matrix, square: Matrix, frequency: Vector) -> None:
    """Set frequency = √(max |S²|)."""
    product(S, S, square)
    frequency[0] = math.sqrt(largest(square))


@kernel
def _propagate(
    S: Matrix, eta: Vector, stamp: Vector, flow: Matrix, spare: Matrix, t: float
) -> None:
    """Set η = exp(S (t − stamp)) η, and stamp = t."""
    expm_times(S, eta, flow, spare, t - stamp[0])
    stamp[0] = t


@kernel
def _couple(table: Cube, weights: Vector, mu: Vector, rates: Matrix, h: float) -> None:
    """Solve ẋ = μ Σ a_j (x_j − x) over `h` seconds for x = table[0], and set rates = ẋ.

    That is x += (1 − exp(−μ d h)) / d · Σ a_j (x_j − x), with d = Σ a_j and a μ for each column.
    """
    degree = 0.0
    for j in range(1, weights.shape[0]):
        degree += weights[j]
    for column in range(table.shape[2]):
        fraction = -math.expm1(-h * mu[column] * degree)
        for i in range(table.shape[1]):
            disagreement = 0.0
            for j in range(1, weights.shape[0]):
                disagreement += weights[j] * (table[j, i, column] - table[0, i, column])
            if degree > 0:
                table[0, i, column] += fraction / degree * disagreement
            rates[i, column] = mu[column] * (1 - fraction) * disagreement
