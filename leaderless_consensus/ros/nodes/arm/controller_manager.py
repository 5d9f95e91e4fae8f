"""A client for the ros2_control services that a hand-over calls."""

from typing import Any

from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from leaderless_consensus.hardware.controllers import (
    MANAGER_SERVICES,
    ControllerInfo,
    command_controller,
    manager_of,
)
from leaderless_consensus.hardware.service_calls import Request
from leaderless_consensus.ros.transport.event_loop import PollingClient
from leaderless_consensus.utils.block import Block

#: Seconds that the manager may take for a switch. Its loop does it in one cycle.
_SWITCH_TIMEOUT = 2


class ManagerClient:
    """Implements `Services`. Without controller_manager_msgs, only parameters can be read."""

    def __init__(self, node: Node, driver: Block) -> None:
        self._calls: dict[str, PollingClient] = {}
        self._kind = ""
        if controller := command_controller(driver["command_topic"]):
            self._calls["joints"] = PollingClient(
                node, GetParameters, f"{controller}/get_parameters"
            )
        if driver["command_type"] == "trajectory":
            self._calls.update(
                values=self._calls["joints"],
                names=PollingClient(node, ListParameters, f"{controller}/list_parameters"),
                set=PollingClient(
                    node, SetParametersAtomically, f"{controller}/set_parameters_atomically"
                ),
            )
        if not (manager := manager_of(driver)):
            return
        try:
            from controller_manager_msgs import srv
        except ImportError:
            return
        for kind, name in MANAGER_SERVICES.items():
            service = getattr(srv, name.title().replace("_", ""))
            self._calls[kind] = PollingClient(node, service, f"{manager}/{name}")

    def offers(self, kind: str) -> bool:
        """Tell whether a server for this kind of request is there."""
        return kind in self._calls and self._calls[kind].ready()

    def ask(self, request: Request) -> None:
        """Send a request."""
        self._kind, call = request.kind, self._calls[request.kind]
        message = call.request()
        if request.kind == "joints":
            message.names = ["joints"]
        elif request.kind == "switch":
            message.activate_controllers = list(request.activate)
            message.deactivate_controllers = list(request.deactivate)
            message.strictness, message.activate_asap = message.STRICT, True
            message.timeout.sec = _SWITCH_TIMEOUT
        elif request.kind == "values":
            message.names = list(request.values)
        elif request.kind == "set":
            message.parameters = [
                Parameter(name, value=value).to_parameter_msg()
                for name, value in request.values.items()
            ]
        elif request.kind in ("load", "configure"):
            message.name = request.activate[0]
        call.send(message)

    def answer(self) -> Any:
        """Return the answer to the last request, or None if it has not come."""
        if (response := self._calls[self._kind].take()) is None:
            return None
        if self._kind == "joints":
            return list(response.values[0].string_array_value) if response.values else []
        if self._kind == "names":
            return list(response.result.names)
        if self._kind == "values":
            return [parameter_value_to_python(value) for value in response.values]
        if self._kind == "set":
            return "" if response.result.successful else response.result.reason or "see its log"
        if self._kind == "list":
            return [
                ControllerInfo(
                    one.name,
                    one.state,
                    tuple(one.claimed_interfaces or one.required_command_interfaces),
                )
                for one in response.controller
            ]
        return response.ok
