import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from leaderless_consensus.cli.main import main
from test.own_classes import own_pair

#: With `waits`, it sends its process id through any pipe named "gate", and then never goes on.
GATED = """
import os, signal
import arms

class Law(arms.Adaptive):
    def __init__(self, model, waits):
        super().__init__(model)
        self.steps_left = 10 if waits else -1

    def torque(self, *arguments):
        self.steps_left -= 1
        if self.steps_left == 0 and os.path.exists("gate"):
            with open("gate", "w") as gate:
                gate.write(str(os.getpid()))
            signal.pause()
        return super().torque(*arguments)
"""
WORDS = ["sweep", "pair.yaml", "--duration", "0.2", "--out", "out"]
WORDS += ["--set", "agents.left.control.adaptation=gated:Law"]
WORDS += ["--vary", "agents.left.control.args.waits=false,true"]
FIVE_ARMS = ["sweep", "five_arms", "--out", "out"]


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Run the command in this process and in threads, which is quicker."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "leaderless_consensus.experiments.sweep.sweep.ProcessPool", ThreadPoolExecutor
    )
    handler = signal.getsignal(signal.SIGTERM)
    yield lambda *words: (main(words), *capsys.readouterr())
    signal.signal(signal.SIGTERM, handler)


@contextmanager
def start(folder):
    """Start the sweep on one core, so that its single worker takes the runs in order."""

    def prepare():
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a script's background job ignores it

    with subprocess.Popen(
        [sys.executable, "-m", "leaderless_consensus", *WORDS],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=prepare,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_sweep_goes_on_after_every_kind_of_interruption(command, tmp_path):
    own_pair(tmp_path, gated=GATED)
    os.mkfifo(gate := tmp_path / "gate")
    out, written = tmp_path / "out", set()
    for stop, code, words in [
        (lambda owner, _: os.killpg(owner, signal.SIGINT), 130, "Repeat the command"),
        (lambda owner, _: os.kill(owner, signal.SIGTERM), 130, "Repeat the command"),
        (lambda _, worker: os.kill(worker, signal.SIGKILL), 1, "process was killed"),
        (lambda owner, _: os.kill(owner, signal.SIGKILL), -signal.SIGKILL, ""),
    ]:
        with start(tmp_path) as process:
            assert "Finished 1 of 2 runs\n" in process.stderr
            stop(process.pid, int(gate.read_text()))
            _, errors = process.communicate(timeout=60)  # the pipes close with the last worker
        assert (process.returncode, words in errors, "Traceback" in errors) == (code, True, False)
        assert (out / ".unfinished").exists() == (code < 0)
        assert [path.name for path in out.glob("run*")] == ["run1"]
        assert "true,incomplete" in (out / "sweep.csv").read_text()
        written.add((out / "run1/trace.csv").stat().st_mtime_ns)
    gate.unlink()
    code, printed, errors = command(*WORDS)
    assert (code, errors.splitlines()[-1]) == (0, "Finished 2 of 2 runs")
    assert printed.startswith("2 runs: 2 done.\n")
    assert printed.endswith("before: 1 run.\nTable: out/sweep.csv\nPage: out/sweep.html\n")
    assert written == {(out / "run1/trace.csv").stat().st_mtime_ns}
    names = sorted(path.name for path in out.iterdir())
    assert names == ["run1", "run2", "sweep.csv", "sweep.html", "sweep.json"]


def test_the_exit_code_is_1_if_every_run_fails(command, tmp_path):
    code, _, errors = command(*FIVE_ARMS, "--vary", "defaults.control.K=1e5")
    assert (code, errors.splitlines()[-1]) == (1, "error: every run failed or was refused")
    assert "1 run: 1 diverged." in (tmp_path / "out/sweep.html").read_text()


def test_a_key_may_not_be_both_fixed_and_varied(command):
    error = "error: duration is set for every run, and varying duration would replace it\n"
    assert command(*FIVE_ARMS, "--vary", "duration=1,2", "--duration", "3") == (2, "", error)
