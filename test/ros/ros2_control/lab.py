"""A user at the stack: the commands that they type, and what the arm does about them."""

import contextlib
import itertools
import json
import os
import signal
import threading

import numpy as np

from test.ros.harness import CLI, Processes, without_shared_memory
from test.ros.ros2_control.hardware import EFFORT, POSITION, RATE
from test.ros.ros2_control.stack import HOLDER, TORQUES, real_time

#: Radians that a joint may move in a hand-over.
HAND_OVER = 0.005
#: The default of `driver.timeout`, which these tests keep.
TIMEOUT = 0.1


def _direct_torque(robot):
    """Every joint swings by 0.1 rad at 3 rad/s, so an ending finds the arm on the move."""
    space = robot.namespace
    driver = {"preset": "ros2_control", "compensates_gravity": False, "rate": RATE}
    if robot.compensates:
        topics = {"state_topic": "joint_states", "command_topic": f"{TORQUES}/commands"}
        driver = {"preset": "ur", **{key: f"{space}/{name}" for key, name in topics.items()}}
    return {
        "proposal": {"frequency": 3, "amplitude": 1},
        "model": {"type": "urdf", "topic": f"{space}/robot_description", "armature": 0.1},
        "driver": driver,
        "control": {"blend": 1},
        "output": {
            "offset": robot.home,
            "matrix": [[0.1, 0] if j % 2 else [0, 0.1] for j in range(len(robot.home))],
        },
    }


def _publishers(messages):
    """Yield an index for the publisher of each message, even if the listener has lost some.

    Each publisher numbers its own messages. A message is from the same one as the last if its
    number is no further ahead than the time between them allows, at up to 1 kHz. Otherwise it is
    from the one whose last number is nearest below its own, or else from a new one.
    """
    last, index, before = {}, None, 0
    for info in messages:
        number, nanoseconds = info["publication_sequence_number"], info["source_timestamp"]
        if not (last and 0 < number - last[index] <= 1 + (nanoseconds - before) / 1e6):
            below = [each for each in last if last[each] < number]
            index = max(below, key=last.get, default=len(last))
        last[index], before = number, nanoseconds
        yield index


class Lab(contextlib.AbstractContextManager):
    """One run at a time. A test goes on with the last one's run if that is whole and idle."""

    def __init__(self, stack, folder, arm=None):
        from diagnostic_msgs.msg import DiagnosticArray

        self.stack, self.arm, self.probe = stack, stack.arm, stack.probe
        self.name, self._folder, self._count = stack.robot.name, folder, itertools.count()
        self.file = folder / "lab.yaml"
        agents = {self.name: arm or _direct_torque(stack.robot)}
        self.file.write_text(json.dumps({"format": 1, "agents": agents}))
        self.processes = self.run = self._words = None
        self._diagnostics = self.probe.collect(DiagnosticArray, "/diagnostics")
        self.figures = {}

    def __exit__(self, *_):
        if self.processes:
            self.processes.__exit__()
        self.processes = self.run = self._words = None

    def clear(self):
        """End what runs, and put the stack as it started."""
        self.__exit__()
        folder = self._folder / f"run{next(self._count)}"
        folder.mkdir()
        self.processes, self.name = Processes(folder), self.stack.robot.name
        self.stack.restore()
        self.load_controller()

    def load_controller(self):
        self.stack.load(TORQUES)

    def launch(self, *words):
        self.stack.watch(0.1)
        self._diagnostics.clear()
        self.run = self.cli(*words)

        def ready():
            assert self.run.poll() is None, self.run.output
            return self.status.get("headline") in ("idle", "holding")

        self._wait_for(ready, "the agent to be ready", 60)
        self._children = self.run.children()

    def start(self, *flags, **settings):
        """Have a run with an idle agent. A setting's `__` stands for a dot in the agent's key."""
        words = ["run", self.file, *flags]
        for key, value in settings.items():
            words += ["--set", f"agents.{self.name}.{key.replace('__', '.')}={json.dumps(value)}"]
        if words == self._words and self._is_whole_and_idle():
            self.stack.restore()
            if self.status["fault"]:
                self.group("reset")
            self.expect(headline="idle")
        else:
            self.clear()
            self.launch(*words)
            self._words = words

    def _is_whole_and_idle(self):
        self.stack.watch(0.1)
        whole = self.run.poll() is None and self.run.children() == self._children
        return whole and self.status["state"] == "idle"

    def follow(self):
        """Activate the agent, and wait for the full motion."""
        start = self.arm.now()
        self.group("activate")
        assert self.stack.active() == {TORQUES}
        assert np.ptp(self.stack.watch(1.6)["q"], axis=0).min() > 0.03
        self.expect(state="following", fault="")
        self.assert_gentle(start, EFFORT, "taking")

    def group(self, action, expected=0):
        """Type a `group` command, and return what it says. With None, it may also fail."""
        words = ["group", action, *([] if action == "stop" else [self.name])]
        child = self.processes.start(*real_time(10), *CLI, *words, env=without_shared_memory())
        self.probe.wait_for(lambda: child.poll() is not None, f"group {action}", 40)
        return child.finish(child.returncode if expected is None else expected)

    def cli(self, *words):
        return self.processes.cli(*words, env=without_shared_memory())

    def switch_by_hand(self):
        """Activate the agent and switch the controller, with no time for the arm to fall."""
        from lifecycle_msgs.msg import Transition
        from lifecycle_msgs.srv import ChangeState

        if self.stack.robot.compensates:
            assert self.stack.switch(on=[TORQUES], off=[HOLDER])
            self.group("activate")
            return
        client = self.probe.client(ChangeState, f"/{self.name}/agent/change_state")
        client.call_async(ChangeState.Request(transition=Transition(label="activate")))
        self.expect(state="following")
        assert self.stack.switch(on=[TORQUES], off=[HOLDER])

    def finish(self):
        """Wait for the run to end. It has failed if the agent has had a fault at any time."""
        statuses = (status for message in self._diagnostics for status in message.status)
        faulted = any(v.key == "fault" and v.value for status in statuses for v in status.values)
        return self.run.finish(int(faulted))

    def kill(self, role):
        os.kill(self.run.child(f".{role}"), signal.SIGKILL)

    def miswire(self, flaw):
        orders = self.arm.orders
        if flaw == "sign":
            orders["sign"][1] = -1
        elif flaw == "motors":
            orders["motor"][1:3] = 2, 1
        else:
            orders["compensates"] = not self.stack.robot.compensates

    def excursion(self, start, figure):
        cycles = self.arm.since(start)
        far = self.record(f"{figure}, rad", np.abs(cycles["q"] - cycles["q"][0]).max())
        return far, self.record(f"{figure}, rad/s", np.abs(cycles["qd"]).max())

    @property
    def status(self):
        for message in reversed(self._diagnostics):
            for status in message.status:
                if status.hardware_id == self.name:
                    return {"headline": status.message, **{v.key: v.value for v in status.values}}
        return {}

    def expect(self, **values):
        self._wait_for(lambda: values.items() <= self.status.items(), values, 10)

    def _wait_for(self, condition, what, timeout):
        try:
            self.probe.wait_for(condition, what, timeout)
        except AssertionError as error:
            raise AssertionError(f"{error}; the agent says {self.status}") from None

    def record(self, figure, value):
        """Keep the largest value of a figure, for the table that ends the session."""
        self.figures[figure] = max(value, self.figures.get(figure, 0))
        return value

    def assert_gentle(self, start, mode, figure):
        """Check the 0.2 s after the one switch to this mode since `start`."""
        self.stack.watch(0.2)
        cycles = self.arm.since(start - 1)
        (switch,) = np.flatnonzero(np.diff((cycles["mode"] == mode).astype(int)) > 0)
        q = cycles["q"][switch : switch + RATE // 5]
        assert self.record(f"{figure}, mrad", 1e3 * np.abs(q - q[0]).max()) < 1e3 * HAND_OVER

    def assert_given_back(self, start, ending):
        """Check that the arm came to rest, went to the position controller, and stands a push."""
        self.stack.await_mode(POSITION)
        self.assert_gentle(start, POSITION, f"giving back after {ending}")
        cycles = self.arm.since(start)
        assert set(cycles["mode"]) <= {EFFORT, POSITION}
        assert np.abs(cycles["q"] - self.stack.robot.home).max() < 0.2
        speed = np.abs(cycles["qd"][cycles["mode"] == EFFORT][-1]).max()
        assert self.record("speed when given back, mrad/s", 1e3 * speed) < 100
        self.assert_stands()

    def assert_stands(self):
        assert self.stack.active() == {self.stack.holder}
        assert self.record("pushed afterwards, mrad", 1e3 * self.stack.push()) < 1e3 * HAND_OVER

    @contextlib.contextmanager
    def command_turns(self):
        """Give a list that gets the length of each publisher's turn, when the block ends."""
        from rclpy.qos import QoSProfile, ReliabilityPolicy
        from std_msgs.msg import Float64MultiArray

        heard, turns, node = [], [], self.probe.node
        subscription = node.create_subscription(
            Float64MultiArray,
            f"{self.stack.robot.namespace}/{TORQUES}/commands",
            lambda _, info: heard.append(info),
            QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT),
            raw=True,
        )
        done = threading.Event()

        def drain():  # the probe's executor cannot keep up with 500 Hz on a busy machine
            while not done.wait(0.01):
                while taken := subscription.handle.take_message(Float64MultiArray, True):
                    heard.append(taken[1])

        listener = threading.Thread(target=drain)
        listener.start()
        try:
            self.probe.wait_for(lambda: len(heard) > 100, "commands")
            yield turns
            self.stack.watch(0.3)
        finally:
            done.set()
            listener.join()
            node.destroy_subscription(subscription)
        heard.sort(key=lambda info: info["source_timestamp"])
        turns += [len(list(turn)) for _, turn in itertools.groupby(_publishers(heard))]
