"""The plant node: simulates arms behind the topics that a real driver would offer."""

import itertools
import math
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from leaderless_consensus.errors import RunError
from leaderless_consensus.results.folder import saved_scenario
from leaderless_consensus.ros.nodes.base import MAX_SLEEP, PolledNode, Timeout, read_config
from leaderless_consensus.ros.nodes.scheduling import use_batch_scheduling
from leaderless_consensus.ros.run_status import note_failure
from leaderless_consensus.ros.transport.hardware_conflicts import find_driver, find_outside_agent
from leaderless_consensus.ros.transport.qos import BACKLOG, latched
from leaderless_consensus.ros.transport.serialisation import StateWriter, read_array, write_stamped
from leaderless_consensus.simulation.plants.plant import Plant
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.ticker import Ticker, step_nanoseconds

#: Seconds that discovery gets to finish among the agents before a real-time run starts.
_DISCOVERY_TIME = 0.5
#: How many arms are checked each second for a real driver that started after the run.
_DRIVER_CHECK_RATE = 10
_TOPICS_IN_USE = (
    "another run or a driver already uses the topics of {}; "
    "end it, or use another namespace or ROS_DOMAIN_ID"
)


class PlantNode(Node, PolledNode):
    """In lockstep it steps once every command is in. In real time it steps on the wall clock."""

    def __init__(self, namespace: str | None) -> None:
        super().__init__("plant", namespace=namespace)
        config = read_config(self)
        self.folder: Path = Path(config["folder"])
        scenario = saved_scenario(self.folder)
        try:
            self._plant = Plant(scenario, config["agents"])
        except RunError as error:  # a user's model has failed at the start
            note_failure(self.folder, error.status, str(error))
            raise
        self._plant.braked.update(config["agents"])
        self._lockstep = lockstep = config["clock"] == "lockstep"
        if lockstep:
            use_batch_scheduling()
        self._rate, self._sample_rate = scenario.rate, scenario.sample_rate
        self._last_step = math.inf if config["endless"] else scenario.steps
        self._period = 1 / (self._rate * config["speed"]) if config["speed"] else 0.0
        self._timeout = Timeout(config["timeout"])
        self._sampling = Ticker(self._sample_rate)
        self._commands = np.zeros(self._plant.size)  # an arm is braked until it has its own
        self._step, self._origin = -1, 0
        self._due = self._earliest = 0.0
        self._missing: set[str] = set()
        self._states = {}
        self._root = config.get("namespace", "")
        qos = latched(1) if lockstep else 1
        for name in self._plant.slices:
            publisher = self.create_publisher(
                JointState, f"{self._root}/{name}/{topics.JOINT_STATES}", qos
            )
            writer = StateWriter(scenario.agents[name]["model"]["joints"])
            self._states[name] = publisher, writer
            topic = f"{self._root}/{name}/{topics.COMMAND}"
            callback = partial(self._on_command, name)
            self.create_subscription(Float64MultiArray, topic, callback, qos, raw=True)
        self._truth = self.create_publisher(
            Float64MultiArray, self._root + topics.TRUTH, latched(BACKLOG)
        )
        self._recorded = False
        self._driver_check = Ticker(_DRIVER_CHECK_RATE)
        self._arm_cycle = itertools.cycle(self._states)
        self._group = {f"{self._root}/{name}" for name in scenario.agents}
        self.create_subscription(String, topics.SCENARIO, self._on_recording, latched(1), raw=True)

    def poll(self, now: float) -> float:
        if self._driver_check.due(now):
            self._refuse_real_arms([next(self._arm_cycle)])
        if not self._due:
            return self._await_nodes(now)
        if self._missing:
            self._raise_if_timed_out(
                sorted(self._missing), now, f"at t = {self._step / self._rate:.3f} s"
            )
            return MAX_SLEEP
        if self._step >= self._last_step:
            return MAX_SLEEP
        if (wait := max(self._due, self._earliest) - now) > 0:
            return wait
        if self._step >= 0:
            self._plant.advance(self._step / self._rate, 1 / self._rate, self._commands)
        self._publish()
        self._due += self._period
        if self._lockstep:
            self._missing = set(self._states)
            self._timeout.restart()
            self._due = max(self._due, now - 1.0)
            return MAX_SLEEP
        # After a stall of this process, catch up no faster than the agents can answer.
        self._earliest = now + self._period / 2
        return 0.0

    def _await_nodes(self, now: float) -> float:
        absent = []
        for name, (publisher, _) in self._states.items():
            commanders = self.count_publishers(f"{self._root}/{name}/{topics.COMMAND}")
            if (
                commanders > 1
                or self.count_publishers(f"{self._root}/{name}/{topics.JOINT_STATES}") > 1
            ):
                raise RunError(_TOPICS_IN_USE.format(name))
            if not commanders or not publisher.get_subscription_count():
                absent.append(name)
        if absent or not self._recorded:
            self._raise_if_timed_out(absent or ["the monitor"], now, "at start-up")
            return 0.02
        self._refuse_real_arms(self._states)
        self._due = now
        if not self._lockstep:
            # Starting on a row of the trace puts the plants of several hosts in step.
            start = math.ceil((time.time() + _DISCOVERY_TIME) * self._sample_rate)
            self._origin = start * round(1e9 / self._sample_rate)
            self._due = time.monotonic() + (self._origin - time.time_ns()) / 1e9
        return 0.0

    def _refuse_real_arms(self, names: Iterable[str]) -> None:
        for name in names:
            arm = f"{self._root}/{name}"
            if other := find_driver(self, arm) or find_outside_agent(self, arm, self._group):
                raise RunError(_TOPICS_IN_USE.format(f"{name}, which is simulated: {other}"))

    def _raise_if_timed_out(self, names: list[str], now: float, when: str) -> None:
        if self._timeout.expired(now):
            waited = self._timeout.seconds
            raise RunError(f"no answer from {', '.join(names)} for {waited:g} s, {when}")

    def _publish(self) -> None:
        self._step += 1
        stamp = self._origin + step_nanoseconds(self._step, self._rate)
        q, qd = self._plant.measure()
        for name, (publisher, writer) in self._states.items():
            own = self._plant.slices[name]
            publisher.publish(writer.write(stamp, q[own], qd[own]))
        if self._sampling.due(stamp / 1e9):
            truth = self._plant.truth(self._step / self._rate)
            self._truth.publish(write_stamped(stamp / 1e9, truth))

    def _on_recording(self, _: bytes) -> None:
        self._recorded = True

    def _on_command(self, name: str, data: bytes) -> None:
        own, command = self._plant.slices[name], read_array(data)
        if len(command) == own.stop - own.start:
            self._commands[own] = command
            self._plant.braked.discard(name)
            self._missing.discard(name)
