"""Take a snapshot of the running drivers for `init`. It only listens and asks, and sets nothing."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters, ListParameters
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from leaderless_consensus.hardware.init.graph_snapshot import (
    GraphSnapshot,
    StampedPositions,
    is_measured,
    namespace,
)
from leaderless_consensus.hardware.init.loaded_controller import PARAMETERS, recognise
from leaderless_consensus.ros.transport.client import Client
from leaderless_consensus.ros.transport.client_process import call_with_client
from leaderless_consensus.ros.transport.qos import best_effort, latched
from leaderless_consensus.utils.topics import DISCOVERY_TIME

#: Seconds to wait for a first driver.
_DRIVER_TIMEOUT = 10.0
#: Seconds without a new topic or service after which the ROS graph counts as complete.
_QUIET_TIME = 1.0
#: Seconds to wait for a service's answer, or for a first joint state.
_ANSWER_TIMEOUT = 3.0
#: Seconds for which the joint states of each topic are recorded.
_RECORD_TIME = 1.0
_JOINT_STATE = "sensor_msgs/msg/JointState"
_COMMAND_TYPES = {"std_msgs/msg/Float64MultiArray": "array", _JOINT_STATE: "joint_state"}
#: The field of a ParameterValue for each of the types that are read.
_VALUE_FIELDS = {
    ParameterType.PARAMETER_INTEGER: "integer_value",
    ParameterType.PARAMETER_DOUBLE: "double_value",
    ParameterType.PARAMETER_STRING: "string_value",
    ParameterType.PARAMETER_STRING_ARRAY: "string_array_value",
}


def take_snapshot(root: str = "") -> GraphSnapshot:
    """Return what this ROS domain shows of the arms under the namespace `root`."""
    return call_with_client(_snapshot, root)


def _snapshot(client: Client) -> GraphSnapshot:
    node, root = client.node, client.namespace
    _discover(client, root)
    snapshot = GraphSnapshot(_descriptions(client, root), root=root)
    snapshot.simulated_time = node.count_publishers("/clock") > 0
    topics = [(t, kind) for t, kinds in node.get_topic_names_and_types() for kind in kinds]
    topics = [(topic, kind) for topic, kind in topics if topic.startswith(f"{root}/")]
    for topic, kind in topics:
        if kind in _COMMAND_TYPES and node.count_subscribers(topic):
            snapshot.command_topics[topic] = _COMMAND_TYPES[kind]
    services = (name for name, _ in node.get_service_names_and_types())
    snapshot.services = [name for name in services if name.startswith(f"{root}/")]
    _read_controllers(client, snapshot)
    for topic, kind in topics:
        if kind == _JOINT_STATE and is_measured(topic) and node.count_publishers(topic):
            snapshot.states[topic] = _listen(client, topic)
    return snapshot


def _description_topics(client: Client, root: str) -> list[str]:
    return [
        topic
        for topic, kinds in client.node.get_topic_names_and_types()
        if topic.endswith("/robot_description")
        and topic.startswith(f"{root}/")
        and "std_msgs/msg/String" in kinds
        and client.node.count_publishers(topic)
    ]


def _discover(client: Client, root: str) -> None:
    def names() -> list[Any]:
        return client.node.get_topic_names_and_types() + client.node.get_service_names_and_types()

    def each_has_states() -> bool:
        topics = client.node.get_topic_names_and_types()
        states = [topic for topic, kinds in topics if _JOINT_STATE in kinds]
        spaces = [f"{namespace(topic)}/" for topic in _description_topics(client, root)]
        return bool(spaces) and all(any(t.startswith(space) for t in states) for space in spaces)

    client.wait(lambda: False, DISCOVERY_TIME - _QUIET_TIME)
    client.wait(each_has_states, _DRIVER_TIMEOUT)
    deadline, known = time.monotonic() + _DRIVER_TIMEOUT, -1
    while known != (known := len(names())) and time.monotonic() < deadline:
        client.wait(lambda: False, _QUIET_TIME)


def _descriptions(client: Client, root: str) -> dict[str, str]:
    heard: dict[str, str] = {}
    for topic in (topics := _description_topics(client, root)):
        client.node.create_subscription(
            String,
            topic,
            lambda message, *, topic=topic: heard.update({topic: message.data}),
            latched(1),
        )
    client.wait(lambda: len(heard) == len(topics), _DRIVER_TIMEOUT)
    return heard


def _read_controllers(client: Client, snapshot: GraphSnapshot) -> None:
    """A controller that is loaded has its parameters, even before it has its topic."""
    services = snapshot.services
    managers = [namespace(name) for name in services if name.endswith("/switch_controller")]
    states, snapshot.command_interfaces = _ask_managers(client, managers)
    # Where a manager did not list its controllers, any node beside it may be one.
    unlisted = {*map(namespace, managers)} - {*map(namespace, states)}
    nodes = [
        node
        for node in (namespace(name) for name in services if name.endswith("/get_parameters"))
        if node != client.node.get_fully_qualified_name()
        and (
            node in (*managers, *states)
            or namespace(node) in unlisted
            or f"{node}/commands" in snapshot.command_topics
        )
    ]
    parameters = _parameters(client, nodes)
    for node in managers:
        snapshot.managers[node] = parameters.pop(node, {}).get("update_rate") or None
    for node, values in parameters.items():
        if controller := recognise(node, values, active=states.get(node) == "active"):
            snapshot.controllers.append(controller)


def _parameters(client: Client, nodes: list[str]) -> dict[str, dict[str, Any]]:
    """List them first, because a node answers with no values if it lacks one that is asked for."""
    lists = _ask(client, ListParameters, "list_parameters", {node: {} for node in nodes})
    names = {
        node: [n for n in answer.result.names if n == "update_rate" or PARAMETERS.fullmatch(n)]
        for node, answer in lists.items()
    }
    asked = {node: {"names": wanted} for node, wanted in names.items() if wanted}
    return {
        node: dict(zip(names[node], map(_value, answer.values), strict=False))
        for node, answer in _ask(client, GetParameters, "get_parameters", asked).items()
    }


def _value(value: Any) -> Any:
    return getattr(value, _VALUE_FIELDS[value.type]) if value.type in _VALUE_FIELDS else None


def _ask_managers(
    client: Client, managers: list[str]
) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Return the state of each controller's node, and each manager's command interfaces."""
    try:
        from controller_manager_msgs.srv import ListControllers, ListHardwareInterfaces
    except ImportError:
        return {}, {}
    asked: dict[str, dict[str, Any]] = {manager: {} for manager in managers}
    states = {
        f"{namespace(manager)}/{one.name}": one.state
        for manager, answer in _ask(client, ListControllers, "list_controllers", asked).items()
        for one in answer.controller
    }
    hardware = _ask(client, ListHardwareInterfaces, "list_hardware_interfaces", asked)
    return states, {m: [one.name for one in hardware[m].command_interfaces] for m in hardware}


def _ask(
    client: Client, kind: Any, service: str, requests: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    """Call a service of each node with the fields of its request, and return those that answer."""
    ends = {node: client.node.create_client(kind, f"{node}/{service}") for node in requests}
    client.wait(lambda: all(end.service_is_ready() for end in ends.values()), _ANSWER_TIMEOUT)
    answers: dict[str, Any] = {}
    # A server that has not yet discovered this client drops its answer, so ask again.
    for _ in range(3):
        calls = {
            node: end.call_async(kind.Request(**requests[node]))
            for node, end in ends.items()
            if node not in answers
        }
        client.wait(partial(_all_done, calls.values()), _ANSWER_TIMEOUT / 3)
        answers.update({node: call.result() for node, call in calls.items() if call.done()})
    return answers


def _all_done(calls: Iterable[Any]) -> bool:
    return all(call.done() for call in calls)


def _listen(client: Client, topic: str) -> list[StampedPositions]:
    """One topic at a time, so that Python keeps up with it."""
    states: list[StampedPositions] = []

    def receive(message: JointState) -> None:
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        positions = dict(zip(message.name, message.position, strict=False))
        states.append(StampedPositions(time.time(), stamp, positions))

    subscription = client.node.create_subscription(JointState, topic, receive, best_effort(1000))
    if client.wait(lambda: states, _ANSWER_TIMEOUT):
        client.wait(lambda: False, _RECORD_TIME)
        client.wait(lambda: len(states) > 2, _ANSWER_TIMEOUT)
    client.node.destroy_subscription(subscription)
    return states
