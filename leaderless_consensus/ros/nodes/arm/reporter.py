"""All that an agent publishes for people and for the monitor. It runs after a command is sent."""

import json
import math
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Float64, Float64MultiArray, String

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.group_speed import GroupSpeed
from leaderless_consensus.kernels.kernel import compiled
from leaderless_consensus.results.sample import Sampler
from leaderless_consensus.ros.nodes.arm.stopwatch import Stopwatch
from leaderless_consensus.ros.nodes.scheduling import own_priority
from leaderless_consensus.ros.transport.qos import BACKLOG, latched
from leaderless_consensus.ros.transport.serialisation import write_stamped
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.ticker import Ticker


class Reporter:
    """Publishes samples, errors, events and /diagnostics."""

    def __init__(
        self,
        node: Node,
        config: Block,
        agent: Agent,
        epoch: int,
        details: Callable[[], dict[str, str]],
        speed: GroupSpeed,
    ) -> None:
        self._speed = speed
        self._node, self._agent, self._epoch, self._name = node, agent, epoch, config["name"]
        self._sampling, self._plot = Ticker(config["sample_rate"]), Ticker(topics.PLOT_RATE)
        self._sampler = Sampler(agent)
        self._due, self._details = -math.inf, details
        planned = "driver" in config and "trajectory_rate" in config  # it steps only to plan
        self.stopwatch = Stopwatch(agent.arm.rate if planned else config["rate"])
        self._reported: object = None
        self._sample = node.create_publisher(Float64MultiArray, topics.SAMPLE, latched(BACKLOG))
        self._errors = [node.create_publisher(Float64, topic, 10) for topic in topics.AGENT_ERRORS]
        root = config.get("namespace", "")
        self._full_name = topics.full_name(root, self._name)
        self._events = node.create_publisher(String, root + topics.EVENTS, latched(100))
        self._diagnostics = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)

    def after_step(self, t: float) -> None:
        """Publish the sample and the errors, if they are due."""
        if self._sampling.due(t):
            self._sample.publish(write_stamped(t + self._epoch, self._sampler.take()))
        if self._plot.due(time.monotonic()) and any(
            map(Publisher.get_subscription_count, self._errors)
        ):
            self._sampler.take()
            for publisher, error in zip(self._errors, topics.AGENT_ERRORS, strict=True):
                publisher.publish(Float64(data=float(self._sampler.fields[error])))

    def poll(self, now: float, why_not_ready: str) -> None:
        """Publish new events, and the diagnostics once a second or when their headline changes.

        `why_not_ready` says why the arm could not be activated now, if there is such a reason.
        """
        agent = self._agent
        ramping = agent.speed != agent.speed_scaling.target
        condition = agent.following, agent.idle, len(agent.faults), why_not_ready, ramping
        if now >= self._due or condition != self._reported or agent.events:
            self._due, self._reported = now + 1, condition
            self._publish_events()
            self._publish_status(why_not_ready)

    def publish_soon(self) -> None:
        """Publish a status soon, for someone who has just had an answer."""
        self._due = min(self._due, time.monotonic() + 0.05)

    def _publish_events(self) -> None:
        agent, logger = self._agent, self._node.get_logger()
        while agent.events:
            t, _, kind, detail = agent.events.popleft()
            stamp = t + self._epoch if math.isfinite(t) else 0.0
            self._events.publish(String(data=json.dumps([stamp, self._name, kind, detail])))
            if kind == "fault":
                logger.error(f"Safe state. {detail}")
            elif kind in ("runaway", "not_returned", "controller_lost"):
                logger.warning(f"{kind}: {detail}")
            elif kind == "speed_scaling":
                logger.info(f"Speed: {detail}")
            else:
                logger.info(f"{kind} {detail}")

    def _publish_status(self, why_not_ready: str) -> None:
        agent = self._agent
        state = "following" if agent.following else "idle" if agent.idle else "holding"
        warnings = [why_not_ready] if why_not_ready else agent.membership.network_warnings()
        level, headline = DiagnosticStatus.OK, state
        if agent.faults:
            level, headline = DiagnosticStatus.ERROR, str(agent.fault)
        elif warnings:
            level, headline = DiagnosticStatus.WARN, "; ".join(warnings)
        values = {"state": state, "fault": agent.fault.kind if agent.fault else ""}
        values.update(self.stopwatch.read(), priority=str(own_priority()), **self._details())
        values.update(speed_scaling=f"{agent.speed:.3g}", speed_reason=self._speed.reason)
        values["kernels"] = "compiled" if compiled() else "python"
        for (_, name), neighbour in agent.membership.neighbours.items():
            values[f"{name}/link"] = (
                "silent" if neighbour.dropped else "ok" if neighbour.depth >= 0 else "unheard"
            )
            values[f"{name}/malformed"] = str(neighbour.malformed)
            values[f"{name}/outdated"] = str(neighbour.outdated)
            values[f"{name}/least_age_ms"] = f"{1e3 * neighbour.least_age:.1f}"
        status = DiagnosticStatus(
            level=level,
            name=topics.status_name(self._full_name),
            message=headline,
            hardware_id=self._full_name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)
