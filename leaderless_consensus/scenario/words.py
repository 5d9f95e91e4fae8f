"""Lists in messages."""

from __future__ import annotations

from collections.abc import Sequence


def listing(words: Sequence[str], most: int = 8) -> str:
    """Join words with commas, and count those beyond `most`."""
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
