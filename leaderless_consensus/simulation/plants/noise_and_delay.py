"""Sensor noise, and the delay of commands."""

from collections.abc import Mapping, Sequence

import numpy as np

from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: How many steps of noise are drawn at once.
_STEPS_PER_DRAW = 256


def joint_values(plants: Sequence[Block], section: str, key: str) -> Array:
    """Return a setting such as friction.viscous for every joint of these plants. Unset is 0."""
    values = [np.full(len(p["q0"]), p.get(section, {}).get(key, 0), dtype=float) for p in plants]
    return np.concatenate(values)


def torque_delay(plant: Block) -> int:
    """Return the steps by which a plant's torques are late. A servo delays its commands itself."""
    return 0 if "servo" in plant else int(plant.get("delay_steps", 0))


def random_stream(seed: float, *names: str) -> np.random.Generator:
    """Return random numbers that depend on the seed and the names, not on who else takes part."""
    return np.random.default_rng([int(seed), *"/".join(names).encode()])


class Noise:
    """White Gaussian noise on the measured positions and velocities."""

    def __init__(self, plants: Mapping[str, Block], seed: int) -> None:
        listed = list(plants.values())
        self._scale = np.array([joint_values(listed, "noise", k) for k in ("position", "velocity")])
        self._noisy = bool(self._scale.any())
        self._streams = [(random_stream(seed, name), len(p["q0"])) for name, p in plants.items()]
        self._drawn: list[Array] = []

    def add(self, state: Array) -> Array:
        """Return the next measurement of q and q̇, (2, joints)."""
        if not self._noisy:
            return state
        if not self._drawn:
            draws = [
                stream.normal(size=(_STEPS_PER_DRAW, 2, joints)) for stream, joints in self._streams
            ]
            self._drawn = list(self._scale * np.concatenate(draws, -1))
        return state + self._drawn.pop()


class Delay:
    """Applies each arm's torque `delay_steps` late, and no torque until then."""

    def __init__(self, plants: Sequence[Block]) -> None:
        steps = [torque_delay(plant) for plant in plants]
        self._steps = np.repeat(steps, [len(plant["q0"]) for plant in plants])
        self._joints = np.arange(len(self._steps))
        self._history = np.zeros((max(steps) + 1, len(self._steps)))

    def shift(self, tau: Array) -> Array:
        """Take this step's commands, and return those that now take effect."""
        if len(self._history) == 1:
            return tau
        self._history[1:], self._history[0] = self._history[:-1], tau
        return self._history[self._steps, self._joints]
