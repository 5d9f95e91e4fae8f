"""A sweep's folder: which sweep it belongs to, its lock, and the place for unfinished runs."""

import fcntl
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from leaderless_consensus.errors import ConsensusError, writing
from leaderless_consensus.utils.block import Block

MANIFEST, TABLE, PAGE = "sweep.json", "sweep.csv", "sweep.html"
#: Runs are written in here until they end. A sweep deletes nothing outside it.
_UNFINISHED = ".unfinished"
#: The keys of the manifest that tell one sweep from another, with the words for a difference.
_IDENTITY = {
    "vary": "other keys or values after --vary",
    "force": "another choice of --force",
    "checksum": "another scenario, --set or --duration, or other code in a class of yours",
}


@contextmanager
def claim_folder(folder: Path, manifest: Block) -> Iterator[Path]:
    """Lock a folder that is new, empty or this sweep's. Yield a scratch folder inside it."""
    with ExitStack() as stack:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            names = {path.name for path in folder.iterdir()}
            if names and MANIFEST not in names:
                raise _not_a_sweep(folder)
            file = stack.enter_context((folder / MANIFEST).open("a+b", buffering=0))
            stack.enter_context(_locked(file, folder))
            file.seek(0)
            if (saved := file.read()) or names - {MANIFEST}:
                _require_same(saved, manifest, folder)
            else:
                file.write(json.dumps(manifest, indent=1).encode() + b"\n")
            _remove_unfinished(folder)
            stack.callback(_remove_unfinished, folder)
            scratch = folder / _UNFINISHED / uuid.uuid4().hex
            scratch.mkdir(parents=True)
        yield scratch


@contextmanager
def _locked(file: IO[bytes], folder: Path) -> Iterator[None]:
    """Hold a lock that dies with this process. Some clusters' file systems have no locks."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise ConsensusError(f"another sweep is running in {folder}; wait for it to end") from None
    except OSError:
        pass
    try:
        yield
    finally:
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_UN)  # a forked worker would keep it after the close


def _require_same(text: bytes, manifest: Block, folder: Path) -> None:
    try:
        saved = json.loads(text)
        differences = [words for key, words in _IDENTITY.items() if saved[key] != manifest[key]]
    except (ValueError, KeyError, TypeError):
        raise _not_a_sweep(folder) from None
    if differences:
        raise ConsensusError(
            f"{folder} holds a sweep with {differences[0]}; choose another folder, or remove it"
        )


def _not_a_sweep(folder: Path) -> ConsensusError:
    return ConsensusError(f"{folder} is not empty and holds no sweep; choose another folder")


def _remove_unfinished(folder: Path) -> None:
    """Delete the runs that were cut short.

    A cluster's worker can outlive its sweep. Renaming its scratch folder first keeps it from
    delivering a run that is half deleted.
    """
    with suppress(OSError):
        if not (folder / _UNFINISHED).is_symlink():
            for scratch in list((folder / _UNFINISHED).iterdir()):
                shutil.rmtree(scratch.rename(scratch.with_suffix(".cut")), ignore_errors=True)
            (folder / _UNFINISHED).rmdir()
