"""Keep the import paths of release 0.1.0. A module loads only when it is asked for."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: The old folder, the new one, and the modules that went there.
_MOVES = [
    ("control.", "", "agent arm event gains settings"),
    ("control.", "agreement.", "growth membership message neighbour observer"),
    ("control.", "tracking.", "anchored compensator composite gradient law least_squares"),
    ("control.", "tracking.", "reference tracker"),
    ("control.", "safety.", "actuator blend envelope hold watch"),
    ("control.", "kernels.", "algebra"),
    ("ros.", "ros.launcher.", "ending launching options pace plan policy prepare"),
    ("ros.", "ros.launcher.", "supervisor viewers"),
    ("ros.", "ros.transport.", "available client loop qos wire"),
    ("ros.", "ros.nodes.", "scheduling spin"),
    ("ros.nodes.", "ros.nodes.arm.", "agent arm_port driver_loop exchange guard plant_loop"),
    ("ros.nodes.", "ros.nodes.arm.", "reporter stopwatch"),
    ("ros.nodes.", "ros.nodes.group.", "bag monitor plant rqt window"),
]
MOVED = {
    f"{__package__}.{old}{name}": f"{__package__}.{new}{name}"
    for old, new, names in _MOVES
    for name in names.split()
}
# A step's signals are the arguments and results that `Agent.step` passes on.
MOVED[f"{__package__}.control.signals"] = f"{__package__}.agent"


class Moved:
    """A finder and loader that answers an old path with the module itself."""

    def find_spec(self: Any, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def create_module(self, _: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
