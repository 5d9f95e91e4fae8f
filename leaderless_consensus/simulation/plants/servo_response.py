"""How a position servo answers its commands: a delay, and then a second-order lag."""

import numpy as np

from leaderless_consensus.utils.arrays import Array, per_joint
from leaderless_consensus.utils.block import Block


class ServoResponse:
    """The set point r of each joint, for commands u that each last one control step:

        r̈ = ω² (u(t − delay) − r) − 2 ζ ω ṙ.

    The solution is exact, also for a delay that is no whole number of steps.

    Args:
        plant: A `plant` block. Its `delay_steps` add to the delay of its `servo`.
        period: The control step, in seconds.
        substeps: Into how many parts `advance` divides it.
        start: The first r and ṙ, (2, n). All earlier commands equal that r.
    """

    def __init__(self, plant: Block, period: float, substeps: int, start: Array) -> None:
        n = start.shape[1]
        delay, omega, zeta = (
            per_joint(key, plant["servo"][key], n) for key in ("delay", "bandwidth", "damping")
        )
        whole, fraction = np.divmod(delay / period + plant.get("delay_steps", 0), 1)
        times = np.linspace(0, period, substeps + 1)
        joints = zip(omega, zeta, fraction * period, strict=True)
        self._transition = np.stack([_transition(times, *joint) for joint in joints], -1)
        self._history = np.tile(start[0], (int(whole.max()) + 2, 1))
        self._due = (whole.astype(int) + np.array([[1], [0]])) * n + np.arange(n)
        self._inputs = np.vstack((start, start))

    def advance(self, command: Array) -> Array:
        """Return r at the start of this step and at the end of each substep, (substeps + 1, n)."""
        self._history[1:], self._history[0] = self._history[:-1], command
        self._inputs[2:] = self._history.take(self._due)
        states = np.einsum("tsij,ij->tsj", self._transition, self._inputs)
        self._inputs[:2] = states[-1]
        return states[:, 0]


def _transition(times: Array, omega: float, zeta: float, switch: float) -> Array:
    """Return the map from (r, ṙ, u₁, u₂) at time 0 to (r, ṙ) at `times`, (times, 2, 4).

    The command is u₁ until the time `switch`, and u₂ from then on.
    """
    from scipy.linalg import expm  # slow to import, and few plants need it

    A, unit = np.array(((0, 1), (-omega * omega, -2 * zeta * omega))), np.array((1, 0))
    maps = []
    for t in times:
        free, since_switch = expm(A * t), expm(A * max(t - switch, 0))[:, 0]
        maps.append(np.c_[free, since_switch - free[:, 0], unit - since_switch])
    return np.array(maps)
