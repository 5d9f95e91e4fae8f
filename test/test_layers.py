"""Imports run one way, and a process loads only what it needs."""

import ast
import subprocess
import sys

import pytest

from test.support import ROOT

PACKAGE = ROOT / "leaderless_consensus"
#: A layer may import those before it, and the modules at the package's top.
LAYERS = [
    "kernels",
    "dynamics",
    "control",
    "driver",
    "scenario",
    "results",
    "simulation",
    "stress",
    "calibration",
    "figures",
    "ros",
    "cli",
]
OWNERS = {"rclpy": "ros", "launch": "ros", "launch_ros": "ros", "matplotlib": "figures"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    for path in (PACKAGE / layer).rglob("*.py"):
        for top, *rest in imports(path):
            assert top != PACKAGE.name or rest[0] not in later, path
            assert OWNERS.get(top, layer) == layer, path


def loaded_by(code):
    words = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(words, capture_output=True, text=True, check=True).stdout.split())


def test_the_command_line_parser_loads_nothing_heavy():
    assert not loaded_by("import leaderless_consensus.cli.main") & {"numpy", "yaml", "rclpy"}


def test_an_agent_loads_no_plotting_or_simulation_library():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    loaded = loaded_by("import leaderless_consensus.ros.spin, leaderless_consensus.ros.nodes.agent")
    assert not loaded & {"matplotlib", "PIL", "scipy", "mujoco", "pinocchio"}
