"""Kernels are plain Python loops, which run compiled if the package was built from this source."""

import logging
import zlib
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np
from numpy.lib.stride_tricks import as_strided

from leaderless_consensus.kernels.translate import ARRAYS, MODULE

#: A kernel's array types. The first three hold floats on 1, 2 and 3 axes; the last, integers on 1.
Vector = Annotated[np.ndarray, "Vector"]
Matrix = Annotated[np.ndarray, "Matrix"]
Cube = Annotated[np.ndarray, "Cube"]
Indices = Annotated[np.ndarray, "Indices"]

LOG = logging.getLogger(__name__)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Mark a function for the build to compile. Its array arguments must precede its scalars."""
    return function


def bind(
    function: Callable[..., Any], *arguments: Any, inputs: Iterable[np.ndarray] = ()
) -> Callable[..., Any]:
    """Bind a kernel to its arrays and its first scalars. The result takes the other scalars.

    The arrays are shared and not copied, so they must be changed in place from then on. Each may
    have up to two leading axes, such as agents and joints, which broadcast as in NumPy. A call
    runs the kernel for every index of these, and adds up what it returns.

    With `inputs`, a call takes a value for each of these arrays before the scalars, and first
    copies it in. They hold floats, and must not overlap with the values.

    The result pickles as this call, so it loads with or without compiled kernels. To keep its
    arrays shared, pickle it as part of a `SharesArrays`.
    """
    kinds, count = _signature(function)
    if not len(kinds) <= len(arguments) <= count:
        raise TypeError(
            f"{function.__name__} takes {len(kinds)} arrays and {count} arguments in all"
        )
    arrays, numbers = _broadcast(function, arguments), arguments[len(kinds) :]
    inputs = tuple(inputs)
    if any(a.dtype != float or not (a.ndim and a.flags.behaved) for a in inputs):
        raise ValueError(f"{function.__name__}: each input must be a writable array of floats")
    index = getattr(compiled(), "INDICES", {}).get((function.__module__, function.__name__))
    if index is not None:
        bound = compiled().Bound(index, arrays, numbers, count - len(arguments), inputs)
    else:
        if compiled() and function.__module__.startswith(MODULE.partition(".")[0]):
            _warn(f"were compiled without {function.__name__}")
        bound = _Interpreted(function, arrays, numbers, inputs)
    bound.reduce_value = partial(bind, inputs=inputs), (function, *arguments)
    return bound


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
        "is built again with `make env`, pip or colcon.",
        cause,
    )


@cache
def _signature(function: Callable[..., Any]) -> tuple[dict[str, str], int]:
    """Return the annotation of each array, and the number of all arguments."""
    hints = get_type_hints(function, include_extras=True).items()
    kinds = {name: hint.__metadata__[0] for name, hint in hints if hasattr(hint, "__metadata__")}
    return kinds, function.__code__.co_argcount


def _checksum(name: str) -> int | None:
    path = Path(__file__).parents[1] / name
    return zlib.crc32(path.read_bytes()) if path.exists() else None


def _broadcast(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[np.ndarray, ...]:
    """Check a kernel's arrays, and broadcast them to two leading axes. They stay writable."""
    views = []
    for (name, kind), a in zip(_signature(function)[0].items(), arguments, strict=False):
        dtype, rank = np.dtype(np.intp if kind == "Indices" else float), ARRAYS[kind][1]
        if a.dtype != dtype or not (a.flags.behaved and rank <= a.ndim <= rank + 2):
            raise ValueError(
                f"{function.__name__}: '{name}' must be a writable array of {dtype} with {rank} to "
                f"{rank + 2} axes"
            )
        views.append(a[(None,) * (rank + 2 - a.ndim)])
    if len(shapes := {a.shape[:2] for a in views}) < 2:  # which is usual, and much faster
        return tuple(views)
    leading = np.broadcast_shapes(*shapes)
    wide = [(a, np.broadcast_to(a, leading + a.shape[2:])) for a in views]
    return tuple(as_strided(a, like.shape, like.strides) for a, like in wide)


class _Interpreted:
    """A bound kernel that runs as Python."""

    reduce_value: tuple[Any, ...]

    def __init__(
        self,
        function: Callable[..., Any],
        arrays: tuple[np.ndarray, ...],
        numbers: tuple[Any, ...],
        inputs: tuple[np.ndarray, ...],
    ) -> None:
        self._inputs = inputs
        self._function, leading = function, np.ndindex(*arrays[0].shape[:2])
        self._each = [(*(array[index].data for array in arrays), *numbers) for index in leading]

    def __call__(self, *values: Any) -> int:
        for k, array in enumerate(self._inputs):
            array[...] = values[k]
        numbers = values[len(self._inputs) :]
        return sum(self._function(*given, *numbers) or 0 for given in self._each)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.reduce_value
