"""Kernels are plain Python loops, which run compiled if the package was built from this source."""

from __future__ import annotations

import logging
import zlib
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np
from numpy.lib.stride_tricks import as_strided

from leaderless_consensus.kernels.translate import ARRAYS, MODULE

#: In a kernel's signature: floats on one, two or three axes, and integers on one.
Vector = Annotated[np.ndarray, "Vector"]
Matrix = Annotated[np.ndarray, "Matrix"]
Cube = Annotated[np.ndarray, "Cube"]
Indices = Annotated[np.ndarray, "Indices"]

LOG = logging.getLogger(__name__)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Mark a function for the build to compile. Its arrays come before its numbers."""
    return function


def bind(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """Tie a kernel to its arrays, and to its first numbers. The result takes the other numbers.

    The arrays are shared and not copied, so they must be changed in place from then on. Each may
    have up to two leading axes, such as agents and joints, which broadcast as in NumPy. A call
    runs the kernel for every index of these, and adds up what it returns.

    The result pickles as this call, so it loads with or without compiled kernels. To keep its
    arrays shared, pickle it as part of a `SharesArrays`.
    """
    ranks = _ranks(function)
    pairs = list(zip(arguments, ranks, strict=False))
    leading = np.broadcast_shapes((1, 1), *(a.shape[: a.ndim - rank] for a, rank in pairs))
    arrays = [_spread(a, leading + a.shape[a.ndim - rank :]) for a, rank in pairs]
    if kind := getattr(compiled(), "BOUND", {}).get((function.__module__, function.__name__)):
        bound = kind(*arrays)
    else:
        if compiled() and function.__module__.startswith(MODULE.partition(".")[0]):
            _warn(f"were compiled without {function.__name__}")
        each = [[array[index].data for array in arrays] for index in np.ndindex(*leading)]
        bound = _Interpreted(function, each)
    bound.recipe = bind, (function, *arguments[: len(ranks)])
    numbers = arguments[len(ranks) :]
    return partial(bound, *numbers) if numbers else bound


@cache
def compiled() -> Any:
    """Return the compiled kernels, or warn and return None if they are missing or outdated."""
    try:
        module = import_module(MODULE)
    except ImportError:
        cause = "were not compiled, which needs Cython, a C compiler and Python's headers"
    else:
        changed = [name for name, crc in module.SOURCES.items() if _checksum(name) != crc]
        if not changed:
            return module
        cause = f"were compiled before {changed[0]} changed"
    _warn(cause)
    return None


@cache
def _warn(cause: str) -> None:
    LOG.warning(
        "warning: the control kernels %s. They run as Python, many times slower, until the package "
        "is built again with make, pip or colcon.",
        cause,
    )


@cache
def _ranks(function: Callable[..., Any]) -> list[int]:
    """Return how many axes each array has in the kernel itself."""
    hints = get_type_hints(function, include_extras=True).values()
    return [ARRAYS[hint.__metadata__[0]][1] for hint in hints if hasattr(hint, "__metadata__")]


def _checksum(name: str) -> int | None:
    path = Path(__file__).parents[1] / name
    return zlib.crc32(path.read_bytes()) if path.exists() else None


def _spread(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Broadcast, and stay writable."""
    return as_strided(array, shape, np.broadcast_to(array, shape).strides)


class _Interpreted:
    """A bound kernel that runs as Python."""

    recipe: tuple[Any, ...]

    def __init__(self, function: Callable[..., Any], each: list[list[memoryview]]) -> None:
        self._function, self._each = function, each

    def __call__(self, *numbers: float) -> int:
        return sum(self._function(*arrays, *numbers) or 0 for arrays in self._each)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe
