"""The policy on reruns, in a pytest of its own."""

import os
import re
import subprocess
import sys

import pytest

from test.ros.reruns import watch_cores
from test.support import ROOT

CASES = """
import os, signal, time
from pathlib import Path

import pytest

from test.ros.reruns import DiscoveryError, MissedCyclesError

# So long that no real stall reaches it. That of `short` is reached by suspending a watchdog.
long, short = (pytest.mark.rerun_on_stall(timeout=seconds) for seconds in (60, 0.25))

def suspend_a_watchdog():
    pid = int(Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()[0])
    os.kill(pid, signal.SIGSTOP)
    time.sleep(0.25)
    os.kill(pid, signal.SIGCONT)

@pytest.fixture(scope="module")
def shared():
    return []

@pytest.fixture(autouse=True)
def tries(request):
    with open("tries", "a") as file:
        print(request.node.name, file=file)
    return Path("tries").read_text().split().count(request.node.name)

@pytest.fixture
def stall_afterwards():
    yield
    time.sleep(0.05)
    suspend_a_watchdog()

@long
def test_product_fault():
    raise AssertionError("stalled: no command for 99 s")

@long
def test_short_stall():
    suspend_a_watchdog()
    assert False

@short
def test_stall_after_the_failure(stall_afterwards):
    raise AssertionError

@short
def test_one_stall(tries, shared):
    assert not shared
    if tries == 1:
        shared.append("spoilt")
        suspend_a_watchdog()
        raise AssertionError("the arm stopped")

@short
def test_endless_stalls():
    suspend_a_watchdog()
    assert False

@long
def test_discovery(tries):
    if tries == 1:
        raise DiscoveryError("no match on /a")

@long
def test_missed_cycles():
    raise MissedCyclesError("the arm lost 9% of its time")

def test_unmarked():
    raise DiscoveryError
"""


def test_only_evidence_brings_a_rerun_and_each_is_listed(tmp_path):
    (tmp_path / "test_cases.py").write_text(CASES)
    env = {**os.environ, "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    env.pop("PYTEST_ADDOPTS", None)
    command = [sys.executable, "-m", "pytest", "-p", "test.ros.reruns", "-rp", "--tb=no"]
    output = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True).stdout
    tries = (tmp_path / "tries").read_text().split()
    assert {name: tries.count(name) for name in tries} == {
        "test_product_fault": 1,
        "test_short_stall": 1,
        "test_stall_after_the_failure": 1,
        "test_one_stall": 2,
        "test_endless_stalls": 3,
        "test_discovery": 2,
        "test_missed_cycles": 3,
        "test_unmarked": 1,
    }, output
    assert re.findall(r"PASSED \S+::(\w+)", output) == ["test_one_stall", "test_discovery"]
    assert "6 failed, 2 passed" in output
    assert output.count("RERUN") == 6
    assert re.search(r"core \d+ stalled for \d\.\d+ s.* AssertionError: the arm stopped", output)
    assert "discovery never completed. DiscoveryError: no match on /a" in output


def test_load_is_no_stall_even_for_a_watchdog_that_it_delays():
    """A real-time process takes the core from a watchdog that may not outrank it."""
    core, script = str(min(os.sched_getaffinity(0))), ROOT / "test/ros/watchdog.py"
    busy = "import time\nend = time.monotonic() + 0.15\nwhile time.monotonic() < end: pass"
    load = ["chrt", "--fifo", "1", "taskset", "-c", core, sys.executable, "-S", "-c", busy]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        watch_cores() as real_stalls,
        subprocess.Popen([sys.executable, script, core], **pipes) as watchdog,
    ):
        watchdog.stdout.readline()
        os.sched_setscheduler(watchdog.pid, os.SCHED_OTHER, os.sched_param(0))
        if subprocess.run(load, capture_output=True).returncode:
            pytest.skip("needs real-time priority")
        lengths = [float(line.split()[1]) for line in watchdog.communicate()[0].splitlines()]
    assert max(lengths, default=0) < 0.05 + sum(length for length, _, _ in real_stalls)
