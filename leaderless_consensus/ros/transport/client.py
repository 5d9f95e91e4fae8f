"""A short-lived node, through which a command or a launch file talks to a running group."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import String
from std_srvs.srv import Trigger

from leaderless_consensus.errors import RunError, SettingError
from leaderless_consensus.ros.transport.fastdds_type_lookup import disable_type_lookup
from leaderless_consensus.ros.transport.qos import best_effort, latched
from leaderless_consensus.ros.transport.stop import create_bare_node, send_stop
from leaderless_consensus.utils import topics

#: Seconds to wait for discovery, or for an answer.
_TIMEOUT = 10.0
#: Seconds to wait for a lifecycle transition, which may load a controller and bring an arm to rest.
_TRANSITION_TIMEOUT = 36.0


class Client:
    """A node with its own context, for the group in `namespace`. `connect` makes one."""

    def __init__(self, context: Any, namespace: str = "") -> None:
        self.namespace = namespace
        self.node = create_bare_node(context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def wait(self, done: Callable[[], object], seconds: float = _TIMEOUT) -> bool:
        """Serve callbacks until `done` is true, and tell whether it came to that."""
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            self._executor.spin_once(0.02)
        return bool(done())

    def stop_group(self) -> str:
        """Publish the group stop at once, and again as discovery finds more agents."""
        return send_stop(self.node, self.namespace)

    def reset(self, name: str) -> str:
        """Clear an agent's fault."""
        return f"{name}: {self._call(Trigger, f'{self.namespace}/{name}/{topics.RESET}').message}"

    def switch(self, name: str, *, active: bool) -> str:
        """Activate or deactivate an agent. It answers once the arm follows, or is given back."""
        heard: list[dict[str, str]] = []
        full = topics.full_name(self.namespace, name)

        def receive(message: DiagnosticArray) -> None:
            for status in (each for each in message.status if each.hardware_id == full):
                heard.append({pair.key: pair.value for pair in status.values})

        # A new reliable subscription may hold messages back until a heartbeat, up to 3 s later.
        qos = best_effort(100)
        listener = self.node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, receive, qos)
        label = self._call(GetState, f"{self.namespace}/{name}/agent/get_state").current_state.label
        if active and label == "active":
            return f"{name}: active"
        step = Transition.TRANSITION_ACTIVATE if active else Transition.TRANSITION_DEACTIVATE
        service = f"{self.namespace}/{name}/agent/change_state"
        done = self._call(
            ChangeState, service, _TRANSITION_TIMEOUT, transition=Transition(id=step)
        ).success
        if done and active:
            return f"{name}: active"
        heard.clear()
        status = heard[-1] if self.wait(lambda: heard) else {}
        self.node.destroy_subscription(listener)
        if not done:
            raise RunError(f"{name} refused: {status.get('refusal') or f'it is {label}'}")
        if not status.get("returns_to"):
            return f"{name}: inactive"
        if status["state"] != "idle":
            raise RunError(
                f"{name} holds its arm, but could not return it to {status['returns_to']}"
            )
        return f"{name}: inactive; {status['controller'] or 'no controller'} has the arm"

    def read_description(self, topic: str, seconds: float = _TIMEOUT) -> str:
        """Return the text that a robot_state_publisher keeps on this topic."""
        heard: list[String] = []
        try:
            self.node.create_subscription(String, topic, heard.append, latched(1))
        except rclpy.exceptions.InvalidTopicNameException as error:
            raise SettingError("model.topic", f"ROS rejects the name '{topic}'") from error
        if not self.wait(lambda: heard, seconds):
            raise SettingError("model.topic", f"nothing came on {topic}; start the driver first")
        return heard[0].data

    def _call(self, kind: Any, service: str, seconds: float = _TIMEOUT, **fields: Any) -> Any:
        client, futures = self.node.create_client(kind, service), []
        if self.wait(client.service_is_ready):
            # A server drops its answer if it is slow to discover this client, so ask again.
            for _ in range(3):
                futures.append(client.call_async(kind.Request(**fields)))
                if self.wait(lambda: any(future.done() for future in futures), seconds / 3):
                    return next(future.result() for future in futures if future.done())
        raise RunError(
            f"{service} does not answer; check the agent's name, --namespace and ROS_DOMAIN_ID"
        )


@contextlib.contextmanager
def connect(namespace: str = "") -> Iterator[Client]:
    """Join the ROS graph for the length of a block. Commands use `call_with_client` instead."""
    disable_type_lookup()
    context = rclpy.Context()
    context.init(args=[])
    client = Client(context, namespace)
    try:
        yield client
    finally:
        client.node.destroy_node()
        context.shutdown()


def read_description(topic: str, seconds: float = _TIMEOUT) -> str:
    """Join the ROS graph, and return the robot description on this topic."""
    with connect() as client:
        return client.read_description(topic, seconds)
