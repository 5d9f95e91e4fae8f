"""`report`: figures and an HTML page, from results folders or bags."""

import tempfile
from argparse import Namespace
from pathlib import Path

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.plotting.report import PAGE, write_report
from leaderless_consensus.results.bag import is_bag, unpack_bag
from leaderless_consensus.results.results import MAX_TRACE_BYTES, Results


def execute(arguments: Namespace) -> None:
    """Read every source, write the report, and print its path."""
    sources = [Path(source).expanduser() for source in arguments.sources]
    out = Path(arguments.out).expanduser() if arguments.out else _default_folder(sources)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            names = [source.resolve().name for source in sources]
            if len(set(names)) < len(names):
                names = [f"{i}: {source}" for i, source in enumerate(sources, start=1)]
            runs = {name: _read(path, scratch) for name, path in zip(names, sources, strict=True)}
            if out.is_dir() and any(out.iterdir()) and not (out / PAGE).is_file():
                raise ConsensusError(f"{out} holds other files; choose another folder with --out")
            verb = "Replaced the report" if (out / PAGE).is_file() else "Report"
            out.mkdir(parents=True, exist_ok=True)
            if not (out / PAGE).is_file():
                (out / PAGE).write_text("This report is not finished.\n", encoding="utf-8")
            print(f"{verb}: {write_report(runs, out, animate=arguments.animate)}")
    except OSError as error:
        raise ConsensusError(f"{error.filename or out}: {error.strerror}") from error


def _default_folder(sources: list[Path]) -> Path:
    if len(sources) > 1:
        return Path("results/comparison")
    return (sources[0] if sources[0].is_dir() else sources[0].parent) / "report"


def _read(source: Path, scratch: str) -> Results:
    if not source.exists():
        raise ConsensusError(f"{source}: no such folder or bag")
    folder = source
    if is_bag(source):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        unpack_bag(source, folder)
    results = Results(folder, max_bytes=MAX_TRACE_BYTES)
    if len(results.t) < 2:
        raise ConsensusError(f"{source} has fewer than two rows, so there is nothing to draw")
    return results
