"""A command gets its answer, and ends, whatever becomes of the process that talks to ROS."""

import ctypes
import os
import sys
from functools import partial
from pathlib import Path

import pytest

from leaderless_consensus.errors import RunError, SettingError
from leaderless_consensus.ros.transport.client_process import call_with_client
from test.ros.harness import alive, every_release, wait_for
from test.support import ROOT


@pytest.fixture(autouse=True)
def _importable_jobs(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def hang_when_leaving(client):
    client.node.destroy_node = ctypes.PyDLL(None).pause  # it keeps the GIL, as rclpy does
    return os.getpid(), client.namespace


def refuse(client):
    hang_when_leaving(client)
    raise SettingError("model.topic", "no such thing")


def crash(_):
    os._exit(1)


def wait_for_ever(file, client):
    Path(file).write_text(str(os.getpid()))
    client.wait(lambda: False, 600)


@every_release
def test_the_answer_arrives_although_leaving_the_graph_hangs():
    pid, namespace = call_with_client(hang_when_leaving, "/lab")
    assert namespace == "/lab"
    assert not alive(pid)


def test_an_error_arrives_whole():
    with pytest.raises(SettingError) as error:
        call_with_client(refuse)
    assert (error.value.key, error.value.problem) == ("model.topic", "no such thing")


def test_a_crash_is_named():
    with pytest.raises(RunError, match="ended without an answer"):
        call_with_client(crash)


def call_and_wait(file):
    call_with_client(partial(wait_for_ever, file))


def test_a_killed_command_does_not_go_on(processes, tmp_path):
    file = tmp_path / "pid"
    code = f"from {__name__} import call_and_wait; call_and_wait('{file}')"
    caller = processes.start(sys.executable, "-c", code)
    pid = int(wait_for(lambda: file.exists() and file.read_text(), "the job"))
    caller.children()
    caller.kill()
    wait_for(lambda: not alive(pid), "the job to end", 10)
    assert "Traceback" not in caller.output
