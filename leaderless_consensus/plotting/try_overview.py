"""Draw figures.png at the end of a run, in a way that cannot cost the run its verdict."""

from contextlib import suppress
from pathlib import Path

from leaderless_consensus.results.folder import FIGURES, FIGURES_ERROR


def try_save_overview(folder: Path) -> None:
    """Save figures.png, or else the cause, which the closing lines then give as a warning."""
    try:
        # Even importing Matplotlib can fail, as with a wrong MPLBACKEND.
        from leaderless_consensus.plotting.overview import save_overview

        save_overview(folder)
    except Exception as error:
        with suppress(OSError):
            (folder / FIGURES).unlink(missing_ok=True)
            cause = f"{type(error).__name__}: {error}"
            (folder / FIGURES_ERROR).write_text(cause, encoding="utf-8", errors="replace")
