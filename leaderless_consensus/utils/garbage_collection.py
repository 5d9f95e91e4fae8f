"""Spare a process most of Python's search for garbage."""

import atexit
import gc


def collect_less_garbage() -> None:
    """Python would search the libraries' objects for garbage as they load, and again as it ends."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
