"""The simulated arms of a scenario, as the simulator and the plant node both drive them."""

from collections.abc import Sequence

import numpy as np

from leaderless_consensus.errors import DivergenceError
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.plants.geared_arm import GearedArm, drive_train_keys
from leaderless_consensus.simulation.plants.mujoco_arm import MujocoArm, suits_runge_kutta
from leaderless_consensus.simulation.plants.noise_and_delay import Delay, Noise
from leaderless_consensus.simulation.plants.regressor_arm import RegressorArm
from leaderless_consensus.simulation.plants.servo_arm import ServoArm
from leaderless_consensus.simulation.plants.two_link_arms import TwoLinkArms
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block, has_own_law, takes_positions

#: A joint faster than this, in rad/s, has diverged.
_DIVERGED_SPEED = 1e3


class Plant:
    """The simulated arms `names`, or all of them. Their joints lie side by side in flat arrays.

    Ideal two-link arms share one `TwoLinkArms`, a URDF arm gets a `MujocoArm`, and a user's model
    gets a `RegressorArm`. An arm with flaws or events that those cannot simulate gets a
    `GearedArm`, and one that takes positions gets a `ServoArm`.

    Attributes:
        state: The true q and q̇, (2, size).
        slices: Each arm's joints, by name.
        engines: Each physics engine, with the joints that it moves.
        braked: Arms that stand still, as a real one does until it is commanded.
    """

    def __init__(self, scenario: Scenario, names: Sequence[str] | None = None) -> None:
        blocks = {name: scenario.agents[name] for name in names or scenario.agents}
        geared: dict[str, GearedArm] = {}
        for name, block in blocks.items():
            events = scenario.plant_events(name)
            if takes_positions(block):
                geared[name] = ServoArm(block, events, scenario.rate)
                continue
            integrable = block["plant"]["engine"] != "mujoco" or suits_runge_kutta(name, block)
            if events or drive_train_keys(block) or not integrable:
                geared[name] = GearedArm(block, events)
        self._geared, self._blocks = geared, blocks
        others = [n for n in blocks if n in geared or blocks[n]["plant"]["engine"] != "builtin"]
        builtin = [name for name in blocks if name not in others]
        self.slices = _slices(scenario, builtin + others)
        plants = {name: blocks[name]["plant"] for name in self.slices}
        self.engines: list[tuple[TwoLinkArms | MujocoArm | RegressorArm | GearedArm, slice]] = [
            (geared.get(name) or _ideal_arm(blocks[name]), self.slices[name]) for name in others
        ]
        if builtin:
            arms = TwoLinkArms([blocks[name] for name in builtin])
            self.engines.insert(0, (arms, slice(2 * len(builtin))))
        self.state = np.hstack([engine.start for engine, _ in self.engines])
        self.size = self.state.shape[1]
        self.braked: set[str] = set()
        self._encoders = [(arm.encoder, self.slices[n]) for n, arm in geared.items() if arm.encoder]
        self._noise = Noise(plants, scenario.data["seed"])
        self._delay = Delay(list(plants.values()))
        all_slices = _slices(scenario, list(scenario.agents))
        self._blank_truth = np.full((3, max(own.stop for own in all_slices.values())), np.nan)
        columns = np.r_[tuple(all_slices[name] for name in self.slices)]
        self._truth_indices = np.arange(self._blank_truth.size).reshape(3, -1)[:, columns].ravel()

    def measure(self) -> Array:
        """Return q and q̇ as the sensors give them, (2, size)."""
        state = self.state.copy() if self._encoders else self.state
        for encoder, own in self._encoders:
            state[:, own] = encoder.reading
        return self._noise.add(state)

    def truth(self, t: float) -> Array:
        """Return the true q, q̇ and d of all the scenario's joints, (3, joints).

        The joints are in the scenario's order. Arms that this plant does not simulate have NaN.
        """
        truth = self._blank_truth.copy()
        d = [engine.disturbance.at(t) for engine, _ in self.engines]
        truth.put(self._truth_indices, np.concatenate((self.state.ravel(), *d)))
        return truth

    def advance(self, t: float, h: float, commands: Array) -> None:
        """Apply each joint's commanded torque or position from `t` to `t + h`.

        Raises:
            DivergenceError: If an arm runs away.
        """
        due, before = self._delay.shift(commands), self.state
        if len(self.engines) == 1 and not self.braked:
            self.state = self.engines[0][0].advance(t, h, before, due)
        else:
            self.state = state = before.copy()
            resting = [self._geared.get(name) for name in self.braked]  # these keep their own state
            for engine, own in self.engines:
                if engine not in resting:
                    state[:, own] = engine.advance(t, h, before[:, own], due[own])
            for name in self.braked:
                state[:, self.slices[name]] = before[:, self.slices[name]]
        self.check_bounded(t + h, self.state[1])

    def check_bounded(self, t: float, qd: Array) -> None:
        """Raise a `DivergenceError` that names the first arm whose velocity has run away."""
        if not qd.dot(qd) < _DIVERGED_SPEED**2 and not np.abs(qd).max() < _DIVERGED_SPEED:
            name = self.diverged_arm(qd)
            block = self._blocks[name]
            gains = "the gains of your law" if has_own_law(block) else "control.K"
            raise DivergenceError(
                f"{name} diverged at t = {t:.3f} s: a joint passed {_DIVERGED_SPEED:g} rad/s. "
                + (
                    "Check plant.servo."
                    if takes_positions(block)
                    else f"Lower {gains} or raise the rate."
                )
            )

    def diverged_arm(self, qd: Array) -> str:
        """Return the first arm whose velocity has run away."""
        return next(
            n for n, own in self.slices.items() if not np.abs(qd[own]).max() < _DIVERGED_SPEED
        )


def _ideal_arm(block: Block) -> MujocoArm | RegressorArm:
    return MujocoArm(block) if block["plant"]["engine"] == "mujoco" else RegressorArm(block)


def _slices(scenario: Scenario, names: Sequence[str]) -> dict[str, slice]:
    slices, end = {}, 0
    for name in names:
        start, end = end, end + len(scenario.agents[name]["model"]["joints"])
        slices[name] = slice(start, end)
    return slices
