"""Text: a file's contents however an editor saved them, and names in messages."""

import codecs
import contextlib
import difflib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from leaderless_consensus.errors import ScenarioError

#: The size of the largest file that is read.
MAX_BYTES = 8 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return a file's text. Bytes that cannot be decoded become U+FFFD, harmless in a comment."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise ScenarioError(f"{path}: the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    text = data.decode(_encoding(data), errors="replace")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else _declared_encoding(data) or "utf-8-sig"


def _declared_encoding(data: bytes) -> str | None:
    """Return the code page that an XML file names, unless an editor has made it UTF-8 since."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""", data[:1000])
    if found and data.decode(errors="ignore").encode() != data:
        with contextlib.suppress(LookupError, ValueError):
            if b"<?xml".decode(name := found[1].decode(), errors="replace") == "<?xml":
                return name
    return None


def listing(words: Sequence[str], most: int = 8) -> str:
    """Join words with commas, and count those beyond `most`."""
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def counted(count: int, noun: str) -> str:
    """Return "1 agent" or "2 agents"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, valid: Iterable[str], similarity: float = 0.6) -> str | None:
    """Return the valid name most like `word` in any letter case, if it is that similar (0 to 1)."""
    by_case = {name.lower(): name for name in valid}
    found = difflib.get_close_matches(word.lower(), by_case, 1, similarity)
    return by_case[found[0]] if found else None
