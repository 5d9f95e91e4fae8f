"""Run a failed test again only on evidence that the package was not at fault.

There are three kinds of evidence, and only a test marked `rerun_on_stall` may use them:

- A watchdog saw a core stall during the test, for long enough to trip the test's timeout.
- The test raised `DiscoveryError`.
- The test raised `MissedCyclesError`.

A fault such as `stalled` or `stale_state` is no evidence, since a bug would cause the same.
Each rerun is listed in pytest's summary of warnings, with the failure and the evidence.
"""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

#: The most times that a test runs.
TRIES = 3
#: The share of a timeout that a stall must last. An agent gives up at 0.9, counted from its last
#: command, which went out a little before the stall.
_SHARE = 0.8


class DiscoveryError(Exception):
    """DDS did not match a publisher and a subscription, although both exist in live processes."""


class MissedCyclesError(Exception):
    """By the hardware's log, the controller manager missed enough cycles to fail the test."""


@contextlib.contextmanager
def watch_cores():
    """Give a list that gets the length, start and core of each stall, when the block ends."""
    script, stalls = Path(__file__).with_name("watchdog.py"), []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "start_new_session": True}
    watchdogs = {
        core: subprocess.Popen([sys.executable, "-I", "-S", script, str(core)], **pipes)
        for core in os.sched_getaffinity(0)
    }
    try:
        for watchdog in watchdogs.values():
            watchdog.stdout.readline()
        yield stalls
    finally:
        for core, watchdog in watchdogs.items():
            for line in watchdog.communicate()[0].splitlines():
                start, length = map(float, line.split())
                stalls.append((length, start, core))


def _run_once(item, nextitem, timeout):
    """Return the reports of setup, call and teardown, and the evidence for a rerun, if any."""
    item.first_failure = None
    with watch_cores() as stalls:
        began = time.monotonic()
        reports = runtestprotocol(item, log=False, nextitem=nextitem)
    if item.first_failure is None:
        return reports, None
    report, error, when = item.first_failure
    failure = f"{type(error).__name__}: {error}".splitlines()[0]
    if isinstance(error, DiscoveryError):
        return reports, f"discovery never completed. {failure}"
    if isinstance(error, MissedCyclesError):
        return reports, f"the controller manager missed cycles. {failure}"
    length, start, core = max((s for s in stalls if s[1] < when), default=(0, began, 0))
    stall = f"core {core} stalled for {length:.2f} s, {start - began:.1f} s into the test"
    if length >= _SHARE * timeout:
        return reports, f"{stall}, with a timeout of {timeout:g} s. {failure}"
    report.sections.append(("no rerun", f"{stall}: too short" if length else "no core stalled"))
    return reports, None


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    if report.failed and call.excinfo and not getattr(item, "first_failure", True):
        item.first_failure = report, call.excinfo.value, time.monotonic()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    mark = item.get_closest_marker("rerun_on_stall")
    if mark is None or sys.platform != "linux":
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for number in range(1, TRIES + 1):
        reports, evidence = _run_once(item, nextitem, mark.kwargs["timeout"])
        if not evidence or number == TRIES:
            break
        item.warn(pytest.PytestWarning(f"RERUN after try {number}: {evidence}"))
        # The failure may have spoilt an arm that tests share, so every fixture is made again.
        item.session._setupstate.teardown_exact(None)
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True
