"""Send service responses from a thread, so that none delays a command.

Fast DDS waits up to 0.1 s for a client that it has not matched: one that is new, has gone, or wants
another quality of service. rclpy holds the GIL for that time, so a thread alone would not help.
This module calls rcl through ctypes, which releases the GIL. It takes the requests in the same way,
because rclpy hides the header that addresses a response.
"""

import contextlib
import ctypes
import queue
import threading
import time
from ctypes import PYFUNCTYPE, c_bool, c_char_p, c_int, c_void_p, py_object
from dataclasses import dataclass
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation

from leaderless_consensus.utils.topics import DISCOVERY_TIME

_OK, _TIMEOUT = 0, 2
#: Bytes for an rmw_request_id_t, which has 24, and of those the first that name the client.
_HEADER_SIZE, _CLIENT_SIZE = 64, 16
#: Seconds between two tries, in case a middleware gives up without waiting.
_RETRY_PERIOD = 0.01

# rclpy's extension finds the symbols of the rcl that it is linked to.
_RCL = ctypes.CDLL(rclpy_implementation.__file__)
_SIGNATURE = c_int, c_void_p, c_char_p, c_void_p
_take_request = PYFUNCTYPE(*_SIGNATURE)(("rcl_take_request", _RCL))
_send_response = ctypes.CFUNCTYPE(*_SIGNATURE)(("rcl_send_response", _RCL))  # without the GIL
_reset_error = PYFUNCTYPE(None)(("rcutils_reset_error", _RCL))
_open_capsule = PYFUNCTYPE(c_void_p, py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class _CMessage:
    """A message's C struct, handled by the same generated functions that rclpy uses."""

    def __init__(self, kind: Any) -> None:
        def function(name: str, *signature: Any) -> Any:
            return PYFUNCTYPE(*signature)(_open_capsule(getattr(type(kind), name), None))

        self._destroy = function("_DESTROY_ROS_MESSAGE", None, c_void_p)
        self.to_python = function("_CONVERT_TO_PY", py_object, c_void_p)
        self.from_python = function("_CONVERT_FROM_PY", c_bool, py_object, c_void_p)
        self.address = function("_CREATE_ROS_MESSAGE", c_void_p)()

    def __del__(self) -> None:
        self._destroy(self.address)


def take_request(service: Any) -> tuple[Any, bytes] | None:
    """Return a service's next request and its header, or None."""
    message, header = _CMessage(service.srv_type.Request), ctypes.create_string_buffer(_HEADER_SIZE)
    if _take_request(service.handle.pointer, header, message.address) != _OK:
        _reset_error()
        return None
    return message.to_python(message.address), header.raw


@dataclass(eq=False)
class _Response:
    service: int
    header: bytes
    message: _CMessage
    deadline: float
    timeouts: int = 0


class Responder:
    """Sends responses, and repeats one for as long as discovery may take to match its client."""

    def __init__(self) -> None:
        self._new: queue.SimpleQueue[_Response | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="responder", daemon=True)
        self._thread.start()

    def send(self, service: Any, header: bytes, response: Any) -> None:
        """Queue the response to the request that came with this header."""
        message = _CMessage(service.srv_type.Response)
        message.from_python(response, message.address)
        deadline = time.monotonic() + DISCOVERY_TIME
        self._new.put(_Response(service.handle.pointer, header, message, deadline))

    def close(self) -> None:
        """Try once what has not been tried, and end. The services must exist until then."""
        self._new.put(None)
        self._thread.join()

    def _run(self) -> None:
        waiting: list[_Response] = []
        while True:
            with contextlib.suppress(queue.Empty):
                block = all(each.timeouts for each in waiting)
                while response := self._new.get(block, _RETRY_PERIOD if waiting else None):
                    waiting.append(response)
                    block = False
                break  # closed
            waiting = _send_one(waiting)
        while waiting := [each for each in waiting if not each.timeouts]:
            waiting = _send_one(waiting)


def _send_one(waiting: list[_Response]) -> list[_Response]:
    """Try the response that has timed out least, and return those that are still to be sent."""
    first = min(waiting, key=lambda each: each.timeouts)
    result = _send_response(first.service, first.header, first.message.address)
    _reset_error()
    if result != _TIMEOUT:
        return [each for each in waiting if each is not first]
    # All that waits for this client steps back, so that it cannot crowd out the other clients.
    for each in waiting:
        each.timeouts += each.header[:_CLIENT_SIZE] == first.header[:_CLIENT_SIZE]
    now = time.monotonic()
    return [each for each in waiting if now < each.deadline]
