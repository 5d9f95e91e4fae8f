"""Scenarios that name a user's classes, in a temporary folder."""

import shutil

from test.support import PAIR, ROOT

ARMS = ROOT / "test/data/own/arms.py"
OWN_MODEL = 'defaults.model={type: python, class: "arms:Arm"}'
OWN_LAW = "defaults.control.adaptation=arms:Adaptive"


def own_pair(folder, **modules):
    """Put pair.yaml, arms.py and these further modules in a folder, and return the scenario."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(ARMS, folder)
    for name, text in modules.items():
        (path := folder / f"{name}.py").parent.mkdir(exist_ok=True)
        path.write_text(text)
    return shutil.copy(PAIR, folder)


def place_of(words):
    """Return "arms.py:LINE" for the line that has these words."""
    lines = ARMS.read_text().splitlines()
    return f"arms.py:{next(i for i, line in enumerate(lines, 1) if words in line)}"


def flags(*overrides):
    return [word for override in overrides for word in ("--set", override)]
