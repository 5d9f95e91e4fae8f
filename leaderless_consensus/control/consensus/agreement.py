"""How far an observer is from agreeing with its neighbours."""

import math

import numpy as np

from leaderless_consensus.control.consensus.membership import Membership
from leaderless_consensus.control.consensus.observer import Observer

#: The observer agrees while its coupling terms are below this share of its own motion.
TOLERANCE = 0.01
#: They must stay so for this many seconds.
SETTLING_TIME = 0.25
#: A slower motion counts as having this frequency, in rad/s.
MIN_FREQUENCY = 0.01


class Agreement:
    """Compares the coupling terms with the motion itself. It is for one agent, and not a batch.

    The measure is relative. So an η near zero, which any small pull turns round, does not agree.

    Attributes:
        reached: Whether the observer has agreed for a while, as of the last `update`.
    """

    def __init__(self, observer: Observer, membership: Membership) -> None:
        self._observer, self._membership = observer, membership
        self._since, self.reached = math.inf, False

    def disagreement(self) -> float:
        """Return the larger of ‖η̇ − S η‖ / (ω ‖η‖) and max |Ṡ| · 1 s / ω, for the frequency ω."""
        observer = self._observer
        omega, (*S_rate, eta_rate) = observer.frequency().item(), observer.rates.T.tolist()
        size = max(math.hypot(*observer.eta.tolist()), 1e-300)
        gap = max(math.hypot(*eta_rate) / size, float(np.abs(S_rate).max()))
        return gap / max(omega, MIN_FREQUENCY)

    def update(self, t: float) -> None:
        """Set `reached` for the time t."""
        membership, neighbours = self._membership, self._membership.neighbours.values()
        if self._observer.eta.ndim > 1:
            return
        heard = all(each.last_used > -math.inf or each.dropped for each in neighbours)
        if membership.waiting or not (heard and self.disagreement() <= TOLERANCE):
            self._since = math.inf
        elif self._since == math.inf:
            self._since = t if neighbours else -math.inf
        self.reached = t >= self._since + SETTLING_TIME
