"""Start real processes, watch them from a real node, and leave none behind."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from leaderless_consensus.ros.transport.fastdds_type_lookup import disable_type_lookup
from leaderless_consensus.utils.ticker import Ticker

CLI = [sys.executable, "-m", "leaderless_consensus"]
_DOMAINS = itertools.cycle(range(10 + os.getpid() % 40, 95))

#: For a test that a stall of `timeout` seconds would rightly fail. reruns.py has the policy.
rerun_on_stall = pytest.mark.rerun_on_stall
#: Together, these tests use all that the package does of rclpy.
every_release = pytest.mark.every_release


@contextlib.contextmanager
def _lock_domain():
    """Give a domain that no other test on this machine holds."""
    for domain in _DOMAINS:
        with socket.socket(socket.AF_UNIX) as lock:
            try:
                lock.bind(f"\0leaderless-consensus-test-{domain}")
            except OSError:
                continue
            yield domain
            return


@contextlib.contextmanager
def own_domain(folder):
    """Keep DDS on this machine, and give the test a domain that the one before did not use."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    with _lock_domain() as domain, pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(domain))
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":
            patch.setenv("ROS_LOCALHOST_ONLY", "1")
        patch.setenv("ROS_LOG_DIR", str(folder / "log"))
        yield


def without_shared_memory(**added):
    """Return the environment that the manual asks of a real arm, kept to this host.

    Over shared memory, Fast DDS can stall a process for 333 ms to check on another.
    """
    if os.environ.get("RMW_IMPLEMENTATION", "rmw_fastrtps_cpp") == "rmw_fastrtps_cpp":
        profile = str(Path(__file__).with_name("loopback.xml"))
        added.update(FASTDDS_DEFAULT_PROFILES_FILE=profile, FASTRTPS_DEFAULT_PROFILES_FILE=profile)
        added.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SYSTEM_DEFAULT", ROS_LOCALHOST_ONLY="")
    return {**os.environ, **added}


def wait_for(condition, what, timeout=60, step=lambda: time.sleep(0.05)):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        step()
    return result


def rows_written(folder):
    trace = folder / "trace.csv"
    return trace.read_bytes().count(b"\n") - 1 if trace.exists() else 0


def alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Child(subprocess.Popen):
    """A process in its own group, whose output goes to a file."""

    def __init__(self, command, log, **options):
        self.log = log
        self.seen = set()
        with log.open("w") as file:
            super().__init__(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self.log.read_text()

    def children(self):
        """Return the command line of each child, by process id."""
        found = {}
        for listing in Path(f"/proc/{self.pid}/task").glob("*/children"):
            with contextlib.suppress(OSError):
                for pid in listing.read_text().split():
                    found[int(pid)] = Path(f"/proc/{pid}/cmdline").read_text()
        self.seen.update(found)
        return found

    def child(self, word):
        (pid,) = (pid for pid, command in self.children().items() if word in command)
        return pid

    def finish(self, expected=0, timeout=120):
        assert self.wait(timeout) == expected, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


class Processes(contextlib.AbstractContextManager):
    """Starts processes. While `shared_memory` is false, they talk over UDP alone."""

    def __init__(self, folder):
        self._folder, self._started, self.shared_memory = folder, [], True

    def start(self, *command, **options):
        if not self.shared_memory:
            options.setdefault("env", without_shared_memory())
        log = self._folder / f"process{len(self._started)}.log"
        self._started.append(Child(command, log, cwd=self._folder, **options))
        return self._started[-1]

    def cli(self, *arguments, **options):
        return self.start(*CLI, *arguments, **options)

    def node(self, process, folder):
        """Start one process of a plan."""
        from leaderless_consensus.ros.launcher.supervisor import command_line

        return self.start(*command_line(process, folder))

    def __exit__(self, *_):
        for child in self._started:
            child.children()
            for pid in filter(alive, child.seen):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            child.kill()
            child.wait()
            print(f"--- {child.args[-8:]}\n{child.output[-3000:]}")


class Probe(contextlib.AbstractContextManager):
    """A plain rclpy node in the test's process."""

    def __init__(self):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        disable_type_lookup()
        self._clients = {}
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def collect(self, kind, topic, qos=100):
        """Return a list that fills with a topic's messages while the probe waits."""
        received = []
        self.node.create_subscription(kind, topic, received.append, qos)
        return received

    @contextlib.contextmanager
    def collect_in_batches(self, kind, topic):
        """Give a function that returns a topic's messages so far.

        It spares the executor, which takes a quarter of a core for 250 messages a second.
        """
        from rclpy.callback_groups import MutuallyExclusiveCallbackGroup

        received, never_served = [], MutuallyExclusiveCallbackGroup()
        reader = self.node.create_subscription(
            kind, topic, print, 1000, callback_group=never_served
        )
        never_served.beginning_execution(reader)

        def take():
            while taken := reader.handle.take_message(kind, False):
                received.append(taken[0])
            return received

        timer = self.node.create_timer(0.5, take)
        try:
            yield take
        finally:
            self.node.destroy_timer(timer)
            self.node.destroy_subscription(reader)

    def wait_for(self, condition, what, timeout=60):
        return wait_for(condition, what, timeout, lambda: self._executor.spin_once(0.02))

    def client(self, kind, service, node=None):
        """Return a client that the server has discovered. `node` is the server's full name.

        A server drops its answer to a client that it has not yet discovered, and ROS cannot tell
        when it has. But it learns of clients in the order of their creation. So a second client
        repeats a harmless request until that is answered, and the real one is then sent only once.
        """
        from rcl_interfaces.srv import GetParameters

        if service not in self._clients:
            harmless = f"{node or service.rpartition('/')[0]}/get_parameters"
            self._clients[service] = (
                self.node.create_client(kind, service),
                self.node.create_client(GetParameters, harmless),
            )
        client, later = self._clients[service]
        self.wait_for(lambda: client.service_is_ready() and later.service_is_ready(), service)
        requests, repeat = [], Ticker(2)

        def answered():
            if repeat.due(time.monotonic()):
                requests.append(later.call_async(GetParameters.Request()))
            return any(request.done() for request in requests)

        self.wait_for(answered, f"the server of {service} to discover its client", 30)
        return client

    def call(self, kind, service, node=None, **fields):
        future = self.client(kind, service, node).call_async(kind.Request(**fields))
        self.wait_for(future.done, f"the answer of {service}", 30)
        return future.result()

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()
