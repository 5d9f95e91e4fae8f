"""Short visits to a running ROS graph, from the command line or a launch file."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Empty, String
from std_srvs.srv import Trigger

from leaderless_consensus import topics
from leaderless_consensus.errors import RunError, SettingError
from leaderless_consensus.ros.transport.qos import kept

#: Seconds to wait for discovery, or for an answer.
_PATIENCE = 10.0


class Client:
    """A node with its own context. `connect` makes one."""

    def __init__(self, context: Any) -> None:
        self.node = rclpy.create_node(f"leaderless_consensus_{os.getpid()}", context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def wait(self, done: Callable[[], object], seconds: float = _PATIENCE) -> bool:
        """Serve callbacks until `done` is true, and tell whether it came to that."""
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            self._executor.spin_once(0.02)
        return bool(done())

    def stop_group(self) -> str:
        """Publish the group stop at once, and again as discovery finds more agents."""
        publisher = self.node.create_publisher(Empty, topics.STOP, 10)
        self.wait(lambda: publisher.publish(Empty()), 3.0)
        if not (count := publisher.get_subscription_count()):
            raise RunError(f"no agent listens on {topics.STOP}; check ROS_DOMAIN_ID")
        return f"The stop reached {count} agents."

    def reset(self, name: str) -> str:
        """Clear an agent's fault."""
        return f"{name}: {self._call(Trigger, f'/{name}/{topics.RESET}').message}"

    def switch(self, name: str, *, active: bool) -> str:
        """Activate or deactivate an agent."""
        wanted = "active" if active else "inactive"
        if self._call(GetState, f"/{name}/agent/get_state").current_state.label != wanted:
            step = Transition.TRANSITION_ACTIVATE if active else Transition.TRANSITION_DEACTIVATE
            service = f"/{name}/agent/change_state"
            if not self._call(ChangeState, service, transition=Transition(id=step)).success:
                raise RunError(f"{name} refused: {self._headline(name)}")
        return f"{name}: {wanted}"

    def _headline(self, name: str) -> str:
        heard: list[str] = []

        def receive(message: DiagnosticArray) -> None:
            heard.extend(status.message for status in message.status if status.hardware_id == name)

        self.node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, receive, 100)
        return heard[-1] if self.wait(lambda: heard) else "see its log"

    def _call(self, kind: Any, service: str, **fields: Any) -> Any:
        client = self.node.create_client(kind, service)
        if self.wait(client.service_is_ready):
            # A server that has not yet discovered this client drops its answer, so ask again.
            for _ in range(3):
                future = client.call_async(kind.Request(**fields))
                if self.wait(future.done, _PATIENCE / 3):
                    return future.result()
        raise RunError(f"{service} does not answer; check the agent's name and ROS_DOMAIN_ID")


@contextlib.contextmanager
def connect() -> Iterator[Client]:
    """Join the ROS graph for the length of a block."""
    context = rclpy.Context()
    context.init(args=[])
    client = Client(context)
    try:
        yield client
    finally:
        client.node.destroy_node()
        context.shutdown()


def read_description(topic: str) -> str:
    """Return the text that a robot_state_publisher keeps on this topic."""
    heard: list[String] = []
    with connect() as client:
        try:
            client.node.create_subscription(String, topic, heard.append, kept(1))
        except rclpy.exceptions.InvalidTopicNameException as error:
            raise SettingError("model.topic", f"ROS rejects the name '{topic}'") from error
        if not client.wait(lambda: heard):
            raise SettingError("model.topic", f"nothing came on {topic}; start the driver first")
    return heard[0].data
