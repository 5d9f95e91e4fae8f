"""Array types, and the conversions that turn a user's numbers into checked arrays.

Throughout the package a leading `...` in a shape stands for an optional axis of agents. A
conversion's `key` is the setting's name, for the `SettingError` that a bad value raises.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from leaderless_consensus.errors import SettingError

Array = np.ndarray
#: A number, a list, a list of rows or an array.
Numbers = Any
#: The index of one agent in a batch: `(i,)`, or `()` for an agent on its own.
BatchIndex = tuple[int, ...]


def _matvec(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


#: (..., a, b) times (..., b). NumPy has it built in from 2.2.
matvec: Callable[[Array, Array], Array] = getattr(np, "matvec", _matvec)


def angle_between(a: Array, b: Array) -> Array:
    """Return how far apart two angles are in rad, apart from whole turns."""
    return np.abs((a - b + np.pi) % (2 * np.pi) - np.pi)


def members(mask: Array) -> list[BatchIndex]:
    """Return the agents for which `mask`, (...), is true."""
    return [tuple(index) for index in np.argwhere(mask).tolist()] if mask.any() else []


def finite(key: str, value: Numbers) -> Array:
    """Return `value` as a new array of finite floats."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise SettingError(key, "expected numbers, in rows of equal length") from error
    if not np.isfinite(array).all():
        raise SettingError(key, "every number must be finite")
    return array


def shaped(key: str, value: Numbers, shape: tuple[int, ...]) -> Array:
    """Return `value` as an array of exactly this shape."""
    array = finite(key, value)
    if array.shape != shape:
        raise SettingError(key, f"expected {_describe(shape)}, got {_describe(array.shape)}")
    return array


def per_joint(key: str, value: Numbers, joints: int) -> Array:
    """Return one value for each joint, from a scalar or a list."""
    array = finite(key, value)
    return np.full(joints, array) if array.ndim == 0 else shaped(key, array, (joints,))


def bounds(key: str, value: Numbers, joints: int, missing: float = np.inf) -> Array:
    """Return a limit for each joint. None, for all or for one, is no limit."""
    listed = np.array(value, dtype=object)
    unlimited = np.vectorize(lambda one: one is None or one == missing, otypes=[bool])(listed)
    given = per_joint(key, np.where(unlimited, 1, listed), joints)
    return np.where(unlimited, missing, given)


def positive(key: str, value: float) -> float:
    """Return `value` if it is one number above zero."""
    if not shaped(key, value, ()) > 0:
        raise SettingError(key, f"must be above 0, got {value}")
    return float(value)


def gain(key: str, value: Numbers, size: int) -> Array:
    """Return a positive definite gain: its diagonal (size,), or (size, size) if it is full."""
    array = finite(key, value)
    if array.ndim < 2:
        array = per_joint(key, array, size)
        smallest = array.min()
    else:
        array = shaped(key, array, (size, size))
        if not np.allclose(array, array.T):
            raise SettingError(key, "must be symmetric and positive definite, but is not symmetric")
        smallest = np.linalg.eigvalsh(array)[0]
    if smallest <= 0:
        raise SettingError(key, f"must be positive definite, but has the eigenvalue {smallest:g}")
    return array


def _describe(shape: tuple[int, ...]) -> str:
    """Return a shape as an error message puts it."""
    if not shape:
        return "one number"
    if len(shape) == 1:
        return f"a list of {shape[0]}"
    return "shape " + " x ".join(map(str, shape))
