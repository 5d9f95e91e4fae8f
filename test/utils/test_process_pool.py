import os
import signal
import subprocess
import sys
from functools import partial

import pytest

from leaderless_consensus.utils import process_pool
from leaderless_consensus.utils.process_pool import run_in_forks


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(process_pool, "usable_cores", lambda: 2)


def test_forks_run_jobs_that_cannot_be_pickled_and_keep_their_order():
    found = run_in_forks([lambda k=k: (k, os.getpid()) for k in range(5)])
    assert [k for k, _ in found] == list(range(5))
    assert os.getpid() not in {pid for _, pid in found}


def test_an_error_in_a_job_is_raised(tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"):
        run_in_forks([int, (tmp_path / "missing").read_text])


def test_no_job_is_lost_with_a_killed_worker():
    def job(owner):
        return "done" if os.getpid() == owner else os.kill(os.getpid(), signal.SIGKILL)

    assert run_in_forks([partial(job, os.getpid())] * 3) == ["done"] * 3


def test_the_workers_end_with_a_killed_owner():
    code = """
import os, time
from leaderless_consensus.utils.process_pool import ProcessPool
pool = ProcessPool(1, "fork")
print(pool.submit(os.getpid).result(), flush=True)
pool.submit(time.sleep, 600).result()
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as owner:
        assert int(owner.stdout.readline()) != owner.pid
        owner.kill()
        assert owner.communicate(timeout=60)[0] == b""  # the worker has closed the pipe too
