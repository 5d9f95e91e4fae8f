"""Deliver messages to nodes with one reused wait set.

rclpy's default executor rebuilds its wait set for every callback, which alone holds the paper's
example below 200 Hz, and Humble has no other. Nor can it leave a request open while it goes on.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.logging import get_logger
from rclpy.node import Node

from leaderless_consensus.ros.transport.responder import Responder, take_request

#: Seconds between two checks for service requests.
_SERVICE_PERIOD = 0.1

#: A service's callback may return such a function. It is polled until it returns the response.
DeferredResponse = Callable[[], Any]


class PollingClient:
    """A service client that never blocks: its owner polls for the response."""

    def __init__(self, node: Node, kind: Any, name: str) -> None:
        self._client, self._kind, self._number = node.create_client(kind, name), kind, -1
        self.ready, self.request = self._client.service_is_ready, kind.Request

    def send(self, request: Any) -> None:
        """Send a request, and forget the earlier ones."""
        self._number = self._client.handle.send_request(request)

    def take(self) -> Any:
        """Return the response to the last request, or None."""
        while (taken := self._client.handle.take_response(self._kind.Response))[0] is not None:
            if taken[0].request_id.sequence_number == self._number:
                return taken[1]
        return None


class EventLoop:
    """Serves the subscriptions and services that the nodes have when it is made."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._subscriptions = {
            each.handle.pointer: each for node in nodes for each in node.subscriptions
        }
        self._handles = [each.handle for each in self._subscriptions.values()]
        self._services = {each.handle.pointer: each for node in nodes for each in node.services}
        context = nodes[0].context.handle
        self._messages = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, 0, 0, context
        )
        self._requests = rclpy_implementation.WaitSet(0, 0, 0, 0, len(self._services), 0, context)
        self._services_due = 0.0
        self._open: list[tuple[Any, bytes, DeferredResponse]] = []
        self._responder = Responder()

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
        if (now := time.monotonic()) >= self._services_due and not self._take_request():
            self._services_due = now + _SERVICE_PERIOD
        if self._open:
            self._open = [each for each in self._open if not self._answer(*each)]

    def close(self) -> None:
        """Answer the requests that are still open, with a failure. Call it before nodes end."""
        for service, header, _ in self._open:
            self._answer(service, header, service.srv_type.Response)
        self._open.clear()
        self._responder.close()

    def _take_request(self) -> bool:
        self._requests.clear_entities()
        for service in self._services.values():
            self._requests.add_service(service.handle)
        self._requests.wait(0)
        if not (ready := self._requests.get_ready_entities("service")):
            return False
        service = self._services[ready[0]]
        if taken := take_request(service):
            request, header = taken
            try:
                result = service.callback(request, service.srv_type.Response())
            except rclpy_implementation.RCLError as error:
                # rclpy raises on a lifecycle transition that does not exist. The arm must not care.
                get_logger("leaderless_consensus").error(f"A service request failed: {error}")
                result = service.srv_type.Response()
            self._open.append((service, header, result if callable(result) else lambda: result))
        return True

    def _answer(self, service: Any, header: bytes, later: DeferredResponse) -> bool:
        if (response := later()) is not None:
            self._responder.send(service, header, response)
        return response is not None
