"""The plant of a user's model, which follows from its regressor and its true parameters."""

import math

import numpy as np

from leaderless_consensus.simulation.plants.disturbance import Disturbance
from leaderless_consensus.simulation.plants.noise_and_delay import joint_values
from leaderless_consensus.simulation.plants.rigid_bodies import RegressorBodies
from leaderless_consensus.simulation.plants.two_link_arms import FRICTION_SPEED
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.ticker import Ticker

#: The usual Runge-Kutta step, that for slow dynamics, and the shortest for stiff ones, in seconds.
_STEP, _LONG_STEP, _MIN_STEP = 0.005, 0.02, 2e-5
#: The dynamics are slow if no eigenvalue, speed or disturbance's frequency is above this, in 1/s.
_SLOW = 5.0
#: How often the step is fitted to the dynamics, in Hz. Quadratic damping stiffens with the speed.
_REFIT_RATE = 10


def longest_step(fastest_rate: float, most: float) -> float:
    """Return a step of at most `most` seconds, and at most the time constant of this rate."""
    return max(most / max(1.0, most * fastest_rate), _MIN_STEP)


class RegressorArm:
    """M q̈ + bias = τ + d − friction, for the `RegressorBodies` of one agent's block.

    Its friction and its Runge-Kutta method are those of `TwoLinkArms`.

    Attributes:
        start: The first q and q̇, (2, n).
    """

    def __init__(self, block: Block) -> None:
        plant = block["plant"]
        self._bodies, self.disturbance = RegressorBodies(block), Disturbance(plant["disturbance"])
        self._viscous = joint_values([plant], "friction", "viscous")
        self._coulomb = joint_values([plant], "friction", "coulomb")
        self.start = np.array((plant["q0"], plant["qd0"]), dtype=float)
        self._refit, self._step = Ticker(_REFIT_RATE), _STEP

    def acceleration(self, t: float, state: Array, tau: Array) -> Array:
        """Return q̈ for the state (2, n)."""
        M, bias = self._bodies.dynamics(state)
        friction = self._viscous * state[1] + self._coulomb * np.tanh(state[1] / FRICTION_SPEED)
        return np.linalg.solve(M, tau + self.disturbance.at(t) - bias - friction)

    def advance(self, t: float, h: float, state: Array, tau: Array) -> Array:
        """Return the state at `t + h`, from the one at `t` and a constant torque."""

        def rate(time: float, x: Array) -> Array:
            return np.array((x[1], self.acceleration(time, x, tau)))

        if self._refit.due(t):
            self._step = self._fitted_step(state)
        count = math.ceil(h / self._step - 1e-6)
        h /= count
        for start in (t + i * h for i in range(count)):
            k1 = rate(start, state)
            k2 = rate(start + h / 2, state + h / 2 * k1)
            k3 = rate(start + h / 2, state + h / 2 * k2)
            k4 = rate(start + h, state + h * k3)
            state = state + h / 6 * (k1 + 2 * (k2 + k3) + k4)
        return state

    def _fitted_step(self, state: Array) -> float:
        fastest = self._bodies.fastest_rate(state, self._viscous + self._coulomb / FRICTION_SPEED)
        is_slow = max(fastest, np.abs(state[1]).max(), self.disturbance.waves[..., 1].max()) < _SLOW
        return _LONG_STEP if is_slow else longest_step(fastest, _STEP)
