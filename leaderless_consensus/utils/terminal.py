"""Print on a terminal whose encoding lacks characters such as η, as under an ASCII locale."""

import codecs
import io
import sys
import unicodedata

_IN_ASCII = {"·": "*", "×": "x", "±": "+/-", "≥": ">=", "≤": "<=", "∞": "inf", "²": "^2", "−": "-"}


def tolerate_any_locale() -> None:
    """Make the standard streams spell out a character that they cannot encode."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def _spell_out(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if (name := unicodedata.name(character, "")).startswith("GREEK"):
        character = name.split()[-1].lower().replace("lamda", "lambda")
    # A byte of a file's name that could not be decoded goes out as it came in.
    errors = "surrogateescape" if "\udc80" <= character <= "\udcff" else "backslashreplace"
    return _IN_ASCII.get(character, character).encode("ascii", errors), error.start + 1
