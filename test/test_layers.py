"""Imports run one way, and a process loads only what it needs."""

import ast
import graphlib
import subprocess
import sys

import pytest

from leaderless_consensus.old_imports import MOVED
from test.description.arms import CASES
from test.support import ROOT, needs_arms

PACKAGE = ROOT / "leaderless_consensus"
#: A layer may import those before it, and the modules at the package's top.
LAYERS = [
    "utils",
    "kernels",
    "description",
    "models",
    "control",
    "hardware",
    "scenario",
    "analysis",
    "results",
    "simulation",
    "experiments",
    "plotting",
    "ros",
    "cli",
]
#: The only folder that may import each of these libraries.
OWNERS = {"rclpy": "ros", "launch": "ros", "launch_ros": "ros", "matplotlib": "plotting"}
OWNERS |= {"viser": "plotting", "trimesh": "plotting"}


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


def test_every_folder_is_a_layer_and_the_tests_mirror_them():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    tested = (path.parent.relative_to(ROOT / "test") for path in ROOT.glob("test/*/**/test_*.py"))
    assert {str(folder) for folder in tested if not (PACKAGE / folder).is_dir()} == {
        "ros/ros2_control"
    }


#: What each of these folders may not import, within its own layer.
APART = {
    "control.speed": ["consensus", "reference", "laws", "safety", "trajectory", "agent"],
    "control.consensus": ["reference", "laws", "safety", "trajectory", "agent"],
    "control.reference": ["consensus", "laws", "safety", "trajectory", "agent"],
    "control.laws": ["consensus", "safety", "trajectory", "agent"],
    "control.safety": ["laws", "trajectory", "agent"],
    "control.trajectory": ["consensus", "agent"],
    "experiments.stress": ["calibration"],
    "ros.transport": ["launcher", "nodes"],
    "ros.launcher": ["nodes"],
    "ros.nodes": ["launcher"],
    "ros.nodes.arm": ["nodes.group"],
    "ros.nodes.group": ["nodes.arm"],
}


@pytest.mark.parametrize("folder", APART)
def test_the_folders_of_a_layer_keep_apart(folder):
    layer = folder.partition(".")[0]
    barred = tuple(f"{PACKAGE.name}.{layer}.{other}." for other in APART[folder])
    paths = list(PACKAGE.joinpath(*folder.split(".")).rglob("*.py"))
    assert paths
    for path in paths:
        for parts in imports(path):
            assert not f"{'.'.join(parts)}.".startswith(barred), path


def test_the_package_itself_uses_no_old_import_path():
    for path in PACKAGE.rglob("*.py"):
        for parts in imports(path):
            assert not {".".join(parts), ".".join(parts[:-1])} & set(MOVED), path


def ring_in(package):
    """Return modules that import each other in a ring, inside functions too; or nothing."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }

    def module(parts):
        return name if (name := ".".join(parts)) in paths else ".".join(parts[:-1])

    graph = {name: set(map(module, imports(path))) & set(paths) for name, path in paths.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other_in_a_ring():
    assert ring_in(PACKAGE) == []


def test_a_ring_through_a_function_is_found(tmp_path):
    (package := tmp_path / "p").mkdir()
    (package / "a.py").write_text("from p.b import f")
    (package / "b.py").write_text("def f():\n    from p import c")
    (package / "c.py").write_text("import p.a")
    assert set(ring_in(package)) == {"p.a", "p.b", "p.c"}


def loaded_by(code):
    words = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(words, capture_output=True, text=True, check=True).stdout.split())


def test_the_command_line_parser_loads_nothing_heavy():
    assert not loaded_by("import leaderless_consensus.cli.main") & {"numpy", "yaml", "rclpy"}


def test_the_papers_example_is_checked_and_simulated_without_scipy(tmp_path):
    code = "from leaderless_consensus import load_scenario, simulate\n"
    code += f"simulate(load_scenario('five_arms', ['duration=0.1']), {str(tmp_path)!r})"
    assert not loaded_by(code) & {"scipy", "matplotlib"}


def test_an_agent_loads_no_plotting_or_simulation_library():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    loaded = loaded_by(
        "import leaderless_consensus.ros.nodes.spin, leaderless_consensus.ros.nodes.arm.agent"
    )
    assert not loaded & {"matplotlib", "PIL", "scipy", "mujoco", "pinocchio", "coal", "trimesh"}


@pytest.mark.parametrize(
    ("scenario", "libraries"),
    [
        ("five_arms", set()),
        pytest.param(CASES / "stl-empty-solid/case.yaml", {"coal"}, marks=needs_arms),
    ],
)
def test_check_reads_meshes_with_nothing_but_coal_and_loads_it_only_then(scenario, libraries):
    loaded = loaded_by(
        f"import leaderless_consensus as lc; lc.check(lc.load_scenario('{scenario}'))"
    )
    assert loaded & {"coal", "trimesh", "collada", "viser"} == libraries


def test_the_ros_folder_alone_loads_no_ros():
    assert not loaded_by("import leaderless_consensus.ros") & {"rclpy", "launch", "numpy"}
