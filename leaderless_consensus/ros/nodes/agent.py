"""The agent node: joint states and neighbours' messages in, torques and its own message out."""

from __future__ import annotations

import math
import time
from functools import partial

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from leaderless_consensus import topics
from leaderless_consensus.control.observer import Message
from leaderless_consensus.results.sample import sample, tracking_errors
from leaderless_consensus.ros.nodes.base import Polled, read_config
from leaderless_consensus.ros.qos import BACKLOG, kept, newest
from leaderless_consensus.ros.wire import StateReader, read_array, write_array
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.simulation.link import Link
from leaderless_consensus.ticker import Ticker


class AgentNode(Node, Polled):
    """Steps one `Agent` on each joint state. In lockstep it first waits for its neighbours."""

    def __init__(self, namespace: str | None) -> None:
        super().__init__("agent", namespace=namespace)
        config = read_config(self)
        self._agent = build_agent(config)
        self._lockstep = lockstep = config["clock"] == "lockstep"
        self._links = {name: Link() for name in config["neighbours"]}
        self._exchange, self._trace = Ticker(config["exchange_rate"]), Ticker(config["trace_rate"])
        self._plot = Ticker(topics.PLOT_RATE)
        # Counting from a recent second keeps the steps of a wall clock exact in a float.
        self._epoch = 0 if lockstep else int(time.time())
        self._exchanged = -math.inf
        self._waiting: bytes | None = None
        self._reader = StateReader()

        publisher, array = self.create_publisher, Float64MultiArray
        self._observer = publisher(array, topics.OBSERVER, kept(4) if lockstep else 4)
        self._command = publisher(array, topics.COMMAND, kept(1) if lockstep else 1)
        self._sample = publisher(array, topics.SAMPLE, kept(BACKLOG))
        self._errors = [publisher(Float64, topic, 10) for topic in topics.AGENT_ERRORS]
        for name, link in self._links.items():
            topic, qos = f"/{name}/{topics.OBSERVER}", kept(4) if lockstep else newest(4)
            self.create_subscription(array, topic, partial(self._on_neighbour, link), qos, raw=True)
        qos = kept(1) if lockstep else newest()
        self.create_subscription(JointState, topics.JOINT_STATES, self._on_state, qos, raw=True)

    def _on_neighbour(self, link: Link, data: bytes) -> None:
        message = Message.from_array(read_array(data), len(self._agent.observer.eta))
        link.send(message._replace(stamp=message.stamp - self._epoch))
        if self._waiting is not None:
            self._on_state(self._waiting)

    def _on_state(self, data: bytes) -> None:
        if self._lockstep and any(link.newest < self._exchanged for link in self._links.values()):
            self._waiting = data
            return
        self._waiting = None
        agent, state = self._agent, self._reader.read(data)
        t = (state.stamp - self._epoch * 1_000_000_000) / 1e9
        for name, link in self._links.items():
            for message in link.arrivals(t):
                agent.receive(name, message)
        tau = agent.step(t, state.position, state.velocity)
        if self._exchange.due(t):
            self._exchanged = t
            self._observer.publish(
                write_array(agent.message()._replace(stamp=t + self._epoch).to_array())
            )
        self._command.publish(write_array(tau))
        if self._trace.due(t):
            self._sample.publish(write_array(np.append(t + self._epoch, sample(agent))))
        if self._plot.due(time.monotonic()):
            for publisher, error in zip(self._errors, tracking_errors(agent), strict=True):
                publisher.publish(Float64(data=float(error)))
