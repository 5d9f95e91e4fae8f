"""Find a ROS package, installed or in a plain clone, and the file that a URI names."""

# Unlike Path's, the functions of os.path never raise over a folder that cannot be entered.
# ruff: noqa: PTH100, PTH110, PTH111, PTH112, PTH113

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.utils.text import read_text

#: The search goes at most this many levels up from a package, and as many down from each level.
MAX_LEVELS = 4
#: The search ends after this many folders.
MAX_FOLDERS = 20_000
#: The sources and the destination of CMake's install(DIRECTORY ...).
_INSTALL = re.compile(r"\bDIRECTORY\s([^()]*?)\bDESTINATION\s+share/[^\s/)]+([^\s)]*)")
#: A folder with one of these files is not searched.
_IGNORED = ("COLCON_IGNORE", "AMENT_IGNORE", "CATKIN_IGNORE", "pyvenv.cfg")


def locate(uri: str, folder: Path) -> Path:
    """Return the path that a `package://` or `file://` URI, or a plain path, means in `folder`."""
    uri = re.sub(r"^(?:file://)?\$\(find +([^\s)]+) *\)", r"package://\1", uri)
    scheme, found, rest = uri.partition("://")
    if not found:
        return folder / os.path.expanduser(uri)
    if scheme == "package":
        package, _, rest = rest.partition("/")
        folder, rest = find_package(package, folder), rest.lstrip("/")
    elif scheme != "file":
        raise ScenarioError(f"{uri}: nothing is downloaded; give a path, file:// or package://")
    path = source_path(folder / rest)
    return path if os.path.exists(path) else source_path(folder / unquote(rest))


def source_path(path: Path) -> Path:
    """Return `path`, or else where a clone keeps the file that CMake would install there."""
    package = next((f for f in path.parents if os.path.isfile(f / "package.xml")), None)
    if os.path.exists(path) or not package or not os.path.isfile(package / "CMakeLists.txt"):
        return path
    rules = re.sub(r'#.*|"', "", read_text(package / "CMakeLists.txt"))
    for sources, below in _INSTALL.findall(rules):
        for source in sources.split():
            target = package / below.strip("/") / source.rpartition("/")[2]
            kept = package / source / os.path.relpath(path, target)
            if path.is_relative_to(target) and os.path.exists(kept):
                return kept
    return path


def find_package(name: str, near: Path) -> Path:
    """Return an installed package's folder, as ROS would, or else the nearest clone's."""
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ScenarioError(f"'{name}' is not the name of a package")
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    prefixes += [f"{folder}/cmeel.prefix" for folder in sys.path]
    for prefix in filter(None, prefixes):
        if os.path.isdir(share := Path(prefix) / "share" / name):
            return share
    seen: set[str] = set()
    searched = []
    for start in dict.fromkeys([Path(os.path.abspath(near)), near.resolve()]):
        roots = _search_roots(start)
        for root in roots:
            found = sorted(path for path in _packages(root, seen) if _package_name(path) == name)
            if len(found) > 1:
                raise ScenarioError(
                    f"the package '{name}' is both {found[0]} and {found[1]}; "
                    "put an empty file COLCON_IGNORE in the one that you do not mean"
                )
            if found:
                return found[0]
        searched.append(str(roots[-1]))
    cut = f" (the first {MAX_FOLDERS} folders)" if len(seen) >= MAX_FOLDERS else ""
    remedy = "clone it there, or source its workspace"
    if name == "example-robot-data":
        remedy = "pip install example-robot-data"
    raise ScenarioError(
        f"found no package '{name}' in AMENT_PREFIX_PATH, in this Python's share folder, "
        f"or in a package.xml under {' or '.join(dict.fromkeys(searched))}{cut}; {remedy}"
    )


def _search_roots(start: Path) -> list[Path]:
    """Return the package around `start`, and the folders above it that may hold its siblings."""
    own = next((f for f in (start, *start.parents) if os.path.isfile(f / "package.xml")), start)
    barred = {Path(own.anchor), *Path(os.path.expanduser("~")).parents}
    roots = [own, *(folder for folder in own.parents if folder not in barred)][: MAX_LEVELS + 1]
    workspaces = [level for level, folder in enumerate(roots) if folder.name == "src"]
    clones = [level + 1 for level, folder in enumerate(roots) if os.path.exists(folder / ".git")]
    return roots[: [*workspaces, *clones, 2][0] + 1]


def _packages(top: Path, seen: set[str]) -> Iterator[Path]:
    """Yield the packages under `top` that colcon would see, outside the folders already `seen`."""
    level = [top]
    for _ in range(MAX_LEVELS + 1):
        below: list[Path] = []
        for folder in level:
            if len(seen) >= MAX_FOLDERS:
                return
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            try:
                with os.scandir(folder) as listing:
                    is_folder = {entry.name: os.path.isdir(entry) for entry in listing}
            except OSError:
                continue
            if folder != top and any(marker in is_folder for marker in _IGNORED):
                continue
            if "package.xml" in is_folder:
                yield folder
            else:
                below += [folder / n for n in sorted(is_folder) if is_folder[n] and n[0] != "."]
        level = below


def _package_name(package: Path) -> str | None:
    """Return the name in a package.xml. None if that is broken, so that the search goes on."""
    try:
        text = read_text(path) if os.path.isfile(path := package / "package.xml") else ""
    except ScenarioError:
        return None
    found = re.search(r"<name>\s*([\w.-]+)\s*</name>", re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", text))
    return found[1] if found else None
