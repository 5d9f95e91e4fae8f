"""Find the posture in which an arm has its tool at the start of a path."""

import numpy as np
from scipy.optimize import least_squares

from leaderless_consensus.control.reference.path.tool_path import solve_lap
from leaderless_consensus.description.transforms import rotation
from leaderless_consensus.errors import SettingError
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.utils.arrays import Array, Numbers, shaped

#: A pose counts as reached within this many m and rad.
_TOLERANCE = 1e-7
#: The number of postures from which the search starts, if it is given none.
_SEEDS = 24
#: Each posture that is found is tried on this many points of the lap.
_TRIAL_POINTS = 200
#: A joint should keep this many rad or m from its limits.
_MARGIN = 0.05


def start_posture(
    chain: KinematicChain, link: str, lap: Array, rpy: Numbers, offset: Numbers, limits: Array
) -> Array:
    """Return joint positions that put the tool at the first point of a lap, (samples, 3).

    The orientation is `rpy`, or else that at `offset`, or at zero. The search starts from `offset`.
    Without one it starts from many postures. Of those that can follow the whole lap within the
    `limits`, (2, n), it takes the one whose joints stand highest, and move least.
    """
    first = (
        np.zeros(chain.size) if offset is None else shaped("output.offset", offset, (chain.size,))
    )
    goal = np.column_stack((chain.at(first)[0][:, :3], lap[0]))
    if rpy is not None:
        goal[:, :3] = rotation(shaped("output.path.rpy", rpy, (3,)))
    if offset is not None and np.abs(_error(first, chain, goal)).max() < _TOLERANCE:
        return first
    low, high = np.clip(limits, *np.add.outer((-np.pi, np.pi), np.clip(0, *limits)))
    seeds = np.random.default_rng(0).uniform(low, high, (_SEEDS, chain.size))
    seeds = np.vstack(((low + high) / 2, seeds)) if offset is None else first[None]
    found = [q for seed in seeds if (q := _solve(seed, chain, goal, limits)) is not None]
    if not found:
        place = ", ".join(f"{x + 0.0:.3f}" for x in lap[0].round(3))
        hint = "Leave output.offset out" if offset is not None else "Give its orientation as rpy"
        raise SettingError(
            "output.path",
            f"no posture within the limits has {link} at the first point, ({place}) m, in its "
            f"orientation. Points are in the world, so see model.base. {hint}, or move the path",
        )
    few = lap[:: 1 + len(lap) // _TRIAL_POINTS]
    return min(found, key=lambda q: _drawbacks(chain, link, q, few, limits))


def _error(q: Array, chain: KinematicChain, goal: Array) -> Array:
    error = chain.at(q)[0] - goal
    return error.ravel() if chain.can_orient else error[:, 3]


def _solve(seed: Array, chain: KinematicChain, goal: Array, limits: Array) -> Array | None:
    """Return a solution near the seed. A pull toward it settles a redundant arm's free motion."""

    def pulled(q: Array, weight: float) -> Array:
        return np.r_[_error(q, chain, goal), weight * (q - start)]

    start = q = np.clip(seed, limits[0] + 1e-6, limits[1] - 1e-6)
    for weight in (1e-2, 1e-6):
        exact = dict.fromkeys(("ftol", "xtol", "gtol"), weight**2)
        q = least_squares(pulled, q, bounds=limits, args=(weight,), max_nfev=50, **exact).x
    return q if np.abs(_error(q, chain, goal)).max() < _TOLERANCE else None


def _drawbacks(
    chain: KinematicChain, link: str, start: Array, lap: Array, limits: Array
) -> tuple[float, ...]:
    """Return what to compare postures by, the most important first."""
    _, q, codes = solve_lap(chain, link, start, lap)
    outside = (q < limits[0] + _MARGIN) | (q > limits[1] - _MARGIN)
    pose, J = chain.at(start)
    axes = pose[:, 3] - np.cross(
        J[:3].T, J[3:].T
    )  # on each joint's axis, the point nearest the tool
    travel = np.nansum(np.abs(np.diff(q, axis=0))) + np.abs(start).sum() / 10
    return (
        (codes > 0).sum(),
        outside.any(1).sum(),
        -round(axes[:, 2].mean() / chain.length, 1),
        travel,
    )
