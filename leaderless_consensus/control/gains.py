"""Default gains, from the model and the control rate."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array, gain, positive
from leaderless_consensus.control.settings import Control
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.errors import SettingError


def feedback_gains(control: Control, model: Model, home: Array, rate: float) -> tuple[Array, float]:
    """Return K, (n, n), and α.

    The default is K = b·M(home) and α = b/4, with a bandwidth b of rate/12.5 and at most 40 rad/s.
    That leaves room for a few steps of delay, and for poses in which the arm is lighter. With no
    estimate of the inertia, it is the paper's K = 40 and α = 6, and less below 200 Hz.
    """
    n = len(model.joints)
    if model.estimate.any():
        bandwidth = min(rate / 12.5, 40.0)
        inertia = model.inertia(home)
        K, alpha = bandwidth * (inertia + inertia.T) / 2, bandwidth / 4
        if control.K is None and np.linalg.eigvalsh(K)[0] <= 0:
            raise SettingError(
                "control.K", "needed, as the model's inertia is not positive definite"
            )
    else:
        K, alpha = min(rate / 5, 40.0) * np.eye(n), 6.0
    if control.K is not None:
        K = gain("control.K", control.K, n)
    if control.alpha is not None:
        alpha = positive("control.alpha", control.alpha)
    return np.diag(K) if K.ndim == 1 else K, alpha


def filter_pole(rate: float) -> float:
    """Return where the default filter's poles lie, in rad/s: well below the feedback's."""
    return min(rate / 60, 3.0)
