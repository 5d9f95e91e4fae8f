"""Point at the line of a user's own code that has raised an exception."""

import traceback
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def describe_exception(error: BaseException) -> str:
    """Return "FILE:LINE: TYPE: MESSAGE", for the user's line that led to the exception.

    The user's file is the first that this package called into. Its deepest line counts, so that
    an error inside NumPy shows at the line that called NumPy.
    """
    what = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}:{error.lineno}: SyntaxError: {error.msg}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users(frame)]
    if not frames:
        return what
    line = next(frame for frame in reversed(frames) if frame.filename == frames[0].filename)
    return f"{line.filename}:{line.lineno}: {what}"


def _is_users(frame: traceback.FrameSummary) -> bool:
    path = Path(frame.filename)
    importing = frame.filename.startswith("<frozen") or path.parent.name == "importlib"
    return not (importing or path.resolve().is_relative_to(_PACKAGE))
