"""All simulated arms of a scenario, as the simulator and the plant node both drive them."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.errors import DivergenceError
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.imperfections import Delay, Noise
from leaderless_consensus.simulation.two_link_arms import TwoLinkArms

#: A joint faster than this, in rad/s, has diverged.
RUNAWAY = 1e3


class Plant:
    """The joints of every arm in flat arrays; `slices` says which belong to whom.

    Joints marked in `braked` stand still, as a real arm's do until it is commanded.
    """

    def __init__(self, scenario: Scenario) -> None:
        blocks = scenario.agents
        self.arms = TwoLinkArms(list(blocks.values()))
        self.slices = {name: slice(2 * i, 2 * i + 2) for i, name in enumerate(blocks)}
        self.size = 2 * len(blocks)
        plants = {name: block["plant"] for name, block in blocks.items()}
        self._noise, self._delay = (
            Noise(plants, scenario.data["seed"]),
            Delay(list(plants.values())),
        )
        self.braked = np.zeros(self.size, dtype=bool)

    def measure(self) -> tuple[Array, Array]:
        """Return q and q̇ as the sensors give them."""
        return self._noise.add(self.arms.q, self.arms.qd)

    def truth(self, t: float) -> Array:
        """Return the true q, q̇ and d, as (3, joints)."""
        return np.array((self.arms.q, self.arms.qd, self.arms.disturbance.at(t)))

    def advance(self, t: float, h: float, tau: Array) -> None:
        """Apply the commanded torques from `t` to `t + h`.

        Raises:
            DivergenceError: If an arm runs away.
        """
        before = self.arms.q
        self.arms.advance(t, h, self._delay.shift(tau))
        self.arms.q[self.braked], self.arms.qd[self.braked] = before[self.braked], 0
        self.check_bounded(t + h, self.arms.qd)

    def check_bounded(self, t: float, qd: Array) -> None:
        """Raise a `DivergenceError` that names the first arm whose velocity has run away."""
        if not np.abs(qd).max() < RUNAWAY:
            name = next(n for n, own in self.slices.items() if not np.abs(qd[own]).max() < RUNAWAY)
            raise DivergenceError(
                f"{name} diverged at t = {t:.3f} s: a joint passed {RUNAWAY:g} rad/s. "
                "Lower control.K or raise the rate."
            )
