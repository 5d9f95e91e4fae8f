"""The errors that a user can cause, under one base class. A missing extra is one of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

#: How the message of a failed write begins, also as the `reason` of a summary.
CANNOT_WRITE = "cannot write to"


class ConsensusError(Exception):
    """The base of every error that a user can cause, such as a bad setting or a failed run.

    The message names the cause, and the command line prints it without a traceback.

    Attributes:
        exit_code: The command line's exit status: 2 for bad input, and 1 for a run that failed.
    """

    exit_code = 2


class SettingError(ConsensusError, ValueError):
    """A setting cannot work. `key` is its dotted name, such as "control.K"."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.key, self.problem)


class ScenarioError(ConsensusError):
    """A scenario cannot be read, or `check` refuses it."""


class UnknownKeyError(ScenarioError):
    """A scenario has a key that the schema lacks."""


class RunError(ConsensusError):
    """A run started and failed. `status` is the word that its summary gets."""

    exit_code = 1
    status = "failed"


class DivergenceError(RunError):
    """A simulated arm's state grew without bound."""

    status = "diverged"


@contextmanager
def writing(path: object, kind: type[ConsensusError] = ConsensusError) -> Iterator[None]:
    """Turn a failed write into an error that names the file, which a full disk's does not."""
    try:
        yield
    except OSError as error:
        raise kind(cannot_write(path, error)) from error


def cannot_write(path: object, error: OSError) -> str:
    """Return the message for a failed write to `path`."""
    return f"{CANNOT_WRITE} {error.filename or path}: {error.strerror}"


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Return the module, which comes with this pip extra."""
    try:
        return import_module(module)
    except Exception as error:  # one made for another NumPy raises more than ImportError
        raise ConsensusError(
            f"{purpose} needs the Python module {module} ({error}). {_remedy(module, extra)}"
        ) from error


def _remedy(module: str, extra: str) -> str:
    numpy = import_module("numpy").__version__
    if extra != "arms" or not numpy.startswith("1."):
        return f"In the checkout, install it with: pip install '.[{extra}]'"
    if module in ("mujoco", "xacro"):
        return f"Install it with: pip install {module}"
    return (
        f"The `arms` extra would replace NumPy {numpy}, for which a system's ROS is built. "
        "In your workspace, install it with: rosdep install --from-paths src --ignore-src"
    )
