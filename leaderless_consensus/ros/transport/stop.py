"""Send the group stop, and report whom it reached."""

import os
import time
from typing import Any

import rclpy
from rclpy.duration import Duration
from std_msgs.msg import Empty

from leaderless_consensus.errors import RunError
from leaderless_consensus.ros.transport.fastdds_type_lookup import disable_type_lookup
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.topics import DISCOVERY_TIME

#: Seconds between two counts of the agents found.
_POLL_PERIOD = 0.002
#: Seconds between two repeats of the stop.
_REPEAT_PERIOD = 0.02
#: Seconds without a new agent after which discovery is over. Fast DDS announces a new node for 0.5.
_QUIET_TIME = 0.7


def create_bare_node(context: Any) -> Any:
    """Return a node that announces as little as it can, since a stop waits for its discovery."""
    bare: Any = {"enable_rosout": False, "start_parameter_services": False}
    return rclpy.create_node(f"leaderless_consensus_{os.getpid()}", context=context, **bare)


def stop_group(namespace: str = "") -> str:
    """Join the ROS graph, stop every agent of a group, and return a report."""
    disable_type_lookup()
    context = rclpy.Context()
    context.init(args=[])
    node = create_bare_node(context)
    try:
        return send_stop(node, namespace)
    finally:
        node.destroy_node()
        context.shutdown()


def send_stop(node: Any, namespace: str = "") -> str:
    """Publish the stop as each agent is found, until none is missing and all have acknowledged it.

    It is repeated, because an agent may find this node later than this node finds the agent.
    """
    publisher = node.create_publisher(Empty, namespace + topics.STOP, 10)
    most, found, sent, acked = 0, time.monotonic(), 0.0, False
    while (now := time.monotonic()) < found + DISCOVERY_TIME:
        if (count := publisher.get_subscription_count()) > most:
            most, found, sent, acked = count, now, 0.0, False
        if now >= sent + _REPEAT_PERIOD:
            publisher.publish(Empty())
            sent = now
            if most and now >= found + _QUIET_TIME:
                # DDS asks for acknowledgements only now and then. One for any repeat is enough.
                acked = acked or publisher.wait_for_all_acked(Duration(seconds=_REPEAT_PERIOD))
                if acked and not _missing(node, namespace):
                    break
        time.sleep(_POLL_PERIOD)
    others = _other_groups(node, namespace)
    if not most:
        problem = f"no agent listens on {namespace}{topics.STOP}; check ROS_DOMAIN_ID"
        raise RunError("\n".join([problem, *others]))
    middleware = rclpy.get_rmw_implementation_identifier()
    if "zenoh" in middleware:  # it reports every message as acknowledged
        doubt = f"{middleware} cannot tell whether it arrived."
    elif acked or publisher.wait_for_all_acked(Duration(seconds=_QUIET_TIME)):
        doubt = ""
    else:
        doubt = "Not all have acknowledged it."
    sent_to = f"The stop was sent to {most} agents. {doubt} Look at the arms."
    lines = [sent_to if doubt else f"The stop reached {most} agents."]
    if missing := _missing(node, namespace):
        lines.append(f"Not found, although others listen to them: {', '.join(missing)}.")
    return "\n".join(lines + others)


def _other_groups(node: Any, namespace: str) -> list[str]:
    """Return a line on how to stop each group that this stop was not for."""
    stops = [topic for topic, _ in node.get_topic_names_and_types() if topic.endswith(topics.STOP)]
    spaces = {topic.removesuffix(topics.STOP) for topic in stops if node.count_subscribers(topic)}
    return [
        f"Another group goes on. To stop it: leaderless-consensus group stop{flag}"
        for flag in map(topics.namespace_flag, sorted(spaces - {namespace}))
    ]


def _missing(node: Any, namespace: str) -> list[str]:
    """Return the agents that the graph names, as someone's neighbour, but has not yet shown."""
    listeners = node.get_subscriptions_info_by_topic(namespace + topics.STOP)
    there = {each.node_namespace for each in listeners}
    named = (topic.rpartition("/") for topic, _ in node.get_topic_names_and_types())
    absent = (ns for ns, _, last in named if last == topics.OBSERVER and ns not in there)
    return sorted(ns[1:] for ns in absent if ns.rpartition("/")[0] == namespace)
