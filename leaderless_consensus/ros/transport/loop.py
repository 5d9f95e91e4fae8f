"""Deliver messages to nodes with one reused wait set.

rclpy's default executor rebuilds its wait set for every callback, which alone holds the paper's
example below 200 Hz, and Humble has no other. It still serves the services, which are rare.
"""

from __future__ import annotations

import time
from collections.abc import Sequence

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.logging import get_logger
from rclpy.node import Node

#: Seconds between looks at the services.
_SERVICE_PERIOD = 0.1


class Loop:
    """Serves the subscriptions and services that the nodes have when it is made."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._subscriptions = {
            each.handle.pointer: each for node in nodes for each in node.subscriptions
        }
        self._handles = [each.handle for each in self._subscriptions.values()]
        self._services = [each for node in nodes for each in node.services]
        context = nodes[0].context.handle
        self._messages = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, 0, 0, context
        )
        self._requests = rclpy_implementation.WaitSet(0, 0, 0, 0, len(self._services), 0, context)
        self._services_due = 0.0
        self._executor = SingleThreadedExecutor(context=nodes[0].context)
        for node in nodes:
            self._executor.add_node(node)

    def spin_once(self, timeout: float) -> None:
        """Wait up to `timeout` seconds, and give each subscription one message if it has any."""
        messages = self._messages
        messages.clear_entities()
        for handle in self._handles:
            messages.add_subscription(handle)
        if self._handles:
            messages.wait(max(int(timeout * 1e9), 0))
        else:
            time.sleep(max(timeout, 0))
        for pointer in messages.get_ready_entities("subscription"):
            subscription = self._subscriptions[pointer]
            if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
                subscription.callback(taken[0])
        if (now := time.monotonic()) >= self._services_due:
            if self._requested():
                self._serve()
            else:
                self._services_due = now + _SERVICE_PERIOD

    def close(self) -> None:
        """Release the executor."""
        self._executor.shutdown()

    def _serve(self) -> None:
        try:
            self._executor.spin_once(0)
        except rclpy_implementation.RCLError as error:
            # rclpy raises on a lifecycle transition that does not exist. The arm must not care.
            get_logger("leaderless_consensus").error(f"A service request failed: {error}")

    def _requested(self) -> bool:
        self._requests.clear_entities()
        for service in self._services:
            self._requests.add_service(service.handle)
        self._requests.wait(0)
        return bool(self._requests.get_ready_entities("service"))
