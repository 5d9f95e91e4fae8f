"""Listen to a running group, for `view --live`. It publishes nothing to it, and calls nothing."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String

from leaderless_consensus.plotting.viewer.live_group import Latest, LiveGroup
from leaderless_consensus.ros.process import NO_SHARED_MEMORY, limit_leaving
from leaderless_consensus.ros.transport.client import connect
from leaderless_consensus.ros.transport.qos import best_effort, latched
from leaderless_consensus.ros.transport.serialisation import StateReader
from leaderless_consensus.utils import topics

#: How many statuses may come between two polls. All groups and drivers share their topic.
_STATUS_DEPTH = 200


class Listener:
    """Takes the newest messages when polled, so a fast driver costs no more than a slow one.

    All that a controller publishes is read with best effort, so no publisher waits for this node.
    Only the monitor's one message with the scenario is read reliably.
    """

    def __init__(self, node: Any, namespace: str) -> None:
        self._node = node
        self.scenario_topic = f"{namespace}/{topics.GROUP}/{topics.SCENARIO}"
        self._scenario = node.create_subscription(String, self.scenario_topic, _unused, latched(1))
        self._readers: list[tuple[Any, Callable[[Any, float], None]]] = []

    def announcement(self) -> str | None:
        """Return the text of the scenario, if a run has announced one since the last call."""
        return next((message.data for message in _take(self._scenario)), None)

    def follow(self, group: LiveGroup) -> None:
        """Pass this group its messages from now on, and no longer any other."""
        while self._readers:
            self._node.destroy_subscription(self._readers.pop()[0])
        scenario = group.scenario
        for name in scenario.agents:
            on_state = partial(_on_state, group, name, StateReader())
            self._subscribe(JointState, scenario.arm_topics(name)[0], on_state, raw=True)
        for topic, latest in group.errors.items():
            self._subscribe(Float64, topic, partial(_on_error, latest))
        statuses = {topics.full_name(scenario.namespace, n): s for n, s in group.statuses.items()}
        on_statuses = partial(_on_statuses, statuses)
        self._subscribe(DiagnosticArray, topics.DIAGNOSTICS, on_statuses, _STATUS_DEPTH)

    def poll(self, now: float) -> None:
        """Pass on what has come, as heard at the steady time `now`."""
        for subscription, receive in self._readers:
            for message in _take(subscription):
                receive(message, now)

    def _subscribe(
        self,
        kind: type,
        topic: str,
        receive: Callable[[Any, float], None],
        depth: int = 1,
        *,
        raw: bool = False,
    ) -> None:
        reader = self._node.create_subscription(kind, topic, _unused, best_effort(depth), raw=raw)
        self._readers.append((reader, receive))


@contextmanager
def listen(namespace: str) -> Iterator[Listener]:
    """Join the ROS graph for the length of a block. The process must end soon after it."""
    os.nice(10)  # drawing must not hold up a torque
    os.environ.setdefault(*NO_SHARED_MEMORY)
    with connect(namespace) as client:
        try:
            yield Listener(client.node, namespace)
        finally:
            limit_leaving()


def _take(subscription: Any) -> Iterator[Any]:
    for _ in range(subscription.qos_profile.depth):
        if not (taken := subscription.handle.take_message(subscription.msg_type, subscription.raw)):
            return
        yield taken[0]


def _unused(_: object) -> None:
    """Stand for a callback. No executor serves this node."""


def _on_state(group: LiveGroup, agent: str, reader: StateReader, data: bytes, now: float) -> None:
    state = reader.read(data)
    group.hear_joints(agent, state.stamp, state.names, state.position, now)


def _on_error(latest: Latest[float], message: Float64, now: float) -> None:
    latest.hear(message.data, now)


def _on_statuses(agents: dict[str, Latest[Any]], message: DiagnosticArray, now: float) -> None:
    for status in message.status:
        # A driver may give its own status the same hardware_id.
        if status.hardware_id in agents and status.name == topics.status_name(status.hardware_id):
            agents[status.hardware_id].hear({pair.key: pair.value for pair in status.values}, now)
