"""Keep the import paths of release 0.1.0. A module loads only when it is asked for."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: The old folder, the new one, and the modules that went there.
_MOVES = [
    ("", "launcher.", "ending launching options pace plan policy prepare supervisor viewers"),
    ("", "transport.", "available client loop qos wire"),
    ("", "nodes.", "scheduling spin"),
    ("nodes.", "nodes.arm.", "agent arm_port driver_loop exchange guard plant_loop"),
    ("nodes.", "nodes.arm.", "reporter stopwatch"),
    ("nodes.", "nodes.group.", "bag monitor plant rqt window"),
]
MOVED = {
    f"{__package__}.{old}{name}": f"{__package__}.{new}{name}"
    for old, new, names in _MOVES
    for name in names.split()
}


class Moved:
    """A finder and loader that answers an old path with the module itself."""

    def find_spec(self: Any, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def create_module(self, _: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
