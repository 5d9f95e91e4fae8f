"""The package under the real colcon, where that is installed."""

import os
import shutil
from importlib.util import find_spec
from xml.etree import ElementTree

import pytest

from test.support import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("colcon"), reason="needs colcon")


@pytest.mark.parametrize(("flags", "compiler"), [(["--symlink-install"], "no-such-cc"), ([], "cc")])
def test_colcon_builds_and_runs_the_tests(processes, tmp_path, flags, compiler):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "install", "log", "*.so")
    shutil.copytree(ROOT, source := tmp_path / "src/package", ignore=ignored)
    compiled = bool(shutil.which(compiler) and find_spec("Cython"))
    (source / "test/test_built.py").write_text(
        "from leaderless_consensus.kernels.kernel import compiled\n"
        f"def test_it(): assert bool(compiled()) == {compiled}\n"
    )
    paths = [path for path in os.getenv("PYTHONPATH", "").split(os.pathsep) if path != str(ROOT)]
    env = {**os.environ, "CC": compiler, "CFLAGS": "-O0", "PYTHONPATH": os.pathsep.join(paths)}
    env.pop("PYTEST_ADDOPTS", None)
    for words in (["build", *flags], ["test", "--pytest-args", "test/test_built.py"]):
        colcon = processes.start("colcon", *words, env=env)
        assert colcon.wait(300) == 0, colcon.output
    suite = ElementTree.parse(tmp_path / "build/leaderless_consensus/pytest.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "failures", "errors")] == ["1", "0", "0"]
    command = "ros2 run leaderless_consensus leaderless-consensus check five_arms"
    processes.start("bash", "-c", f". install/setup.bash && {command}", env=env).finish()
