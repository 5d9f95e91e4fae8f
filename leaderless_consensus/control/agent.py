"""One agent: observer, compensator and adaptive law, joined into a control step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from leaderless_consensus.arrays import Array, Numbers, gain, positive
from leaderless_consensus.control.compensator import Compensator
from leaderless_consensus.control.composite import Composite
from leaderless_consensus.control.gradient import Gradient
from leaderless_consensus.control.law import Law
from leaderless_consensus.control.limiter import Limiter
from leaderless_consensus.control.observer import Member, Message, Observer
from leaderless_consensus.control.reference import group_motion, reference
from leaderless_consensus.control.settings import Control, InternalModel, Limits, ObserverSettings
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.errors import SettingError


class Agent:
    """The controller of one arm."""

    def __init__(
        self,
        model: Model,
        *,
        S0: Numbers,
        eta0: Numbers,
        rate: float,
        neighbours: Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
        observer: ObserverSettings = ObserverSettings(),
        control: Control = Control(),
        internal_model: InternalModel = InternalModel(),
        limits: Limits = Limits(),
    ) -> None:
        self.model = model
        n = len(model.joints)
        listed = neighbours if isinstance(neighbours, Sequence) else [neighbours or {}]
        self.observer = Observer(S0, eta0, listed, observer)
        if self.observer.eta.shape[-1] != n:
            raise SettingError("eta0", f"expected a list of {n}, one for each joint")
        shape = (*self.observer.eta.shape[:-1], n)
        K = gain("control.K", control.K, n)
        self.K = np.diag(K) if K.ndim == 1 else K
        self.alpha = positive("control.alpha", control.alpha)
        self.compensator = Compensator(internal_model, shape, len(model.estimate))
        self.law = _law(control, model, self.compensator, self.K)
        self.limiter = Limiter(limits, n)
        self._period = 1 / positive("rate", rate)
        self._unsaturated: float | Array = 1.0
        self.Y, self.feedforward = np.zeros((*shape, len(model.estimate))), np.zeros(shape)
        self.q, self.qd, self.tau = np.zeros((3, *shape))
        self.target = np.zeros((4, *shape))
        self.peak_torque = np.zeros(shape)
        self._t: float | None = None

    def receive(self, sender: str, message: Message, member: Member = ()) -> None:
        """Take in the message of the in-neighbour `sender`."""
        self.observer.receive(sender, message, member)

    def message(self, member: Member = ()) -> Message:
        """Return the message for the out-neighbours."""
        return self.observer.message(member)

    def step(self, t: float, q: Numbers, qd: Numbers) -> Array:
        """Return the torque for the joint state (q, q̇) measured at the time `t`, in seconds."""
        q, qd = np.array(q, dtype=float), np.array(qd, dtype=float)
        h = 0.0 if self._t is None else t - self._t
        observer = self.observer
        observer.advance(t)
        self.target = group_motion(observer.S, observer.eta, observer.S_dot, observer.eta_pull)
        qd_r, qdd_r = reference(self.target, q, qd, self.alpha)
        s = qd - qd_r
        if self._t is None:
            self.law.start(q, s)
        else:
            W = self.model.inverse_regressor(
                (q + self.q) / 2, (qd + self.qd) / 2, (qd - self.qd) / h
            )
            self.law.observe(h, W, self.tau)
        self.Y = self.model.regressor(q, qd, qd_r, qdd_r)
        self.feedforward = self.law.feedforward(h * self._unsaturated, self.Y, s)
        wanted = self.feedforward - s.dot(self.K)
        self.tau = self.limiter.apply(wanted, self.tau, h or self._period)
        if self.limiter.active:
            self._unsaturated = (self.tau == wanted).all(-1, keepdims=True)
        self.peak_torque = np.maximum(self.peak_torque, np.abs(self.tau))
        self._t, self.q, self.qd = t, q, qd
        return self.tau


def _law(control: Control, model: Model, compensator: Compensator, K: Array) -> Law:
    if control.adaptation == "composite":
        return Composite(model, compensator, K)
    if control.adaptation == "gradient":
        return Gradient(model, compensator, K, control.Lambda)
    if control.adaptation == "none":
        return Law(model, compensator)
    problem = f"expected composite, gradient or none, got '{control.adaptation}'"
    raise SettingError("control.adaptation", problem)
