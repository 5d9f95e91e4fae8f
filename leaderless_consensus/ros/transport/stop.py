"""Send the group stop. It imports and announces as little as it can, since that is its delay."""

from __future__ import annotations

import os
import time
from typing import Any

import rclpy
from rclpy.duration import Duration
from std_msgs.msg import Empty

from leaderless_consensus import topics
from leaderless_consensus.errors import RunError

#: Seconds between two looks at who has been found, and between two repeats of the stop.
_GLANCE, _REPEAT = 0.002, 0.02
#: Seconds without a new agent after which discovery is over. Fast DDS calls out for the first 0.5.
_QUIET = 0.7
#: Seconds without a new agent after which one that is missing is given up.
_LONGEST = 3.0


def stop_group() -> str:
    """Join the ROS graph, stop every agent, and say how that went."""
    context = rclpy.Context()
    context.init(args=[])
    bare: Any = {"enable_rosout": False, "start_parameter_services": False}
    node = rclpy.create_node(f"leaderless_consensus_{os.getpid()}", context=context, **bare)
    try:
        return send_stop(node)
    finally:
        node.destroy_node()
        context.shutdown()


def send_stop(node: Any) -> str:
    """Publish the stop as each agent is found, until none is missing and all have acknowledged it.

    It is repeated, because an agent may find this node later than this node finds the agent.
    """
    publisher = node.create_publisher(Empty, topics.STOP, 10)
    most, found, sent = 0, time.monotonic(), 0.0
    while (now := time.monotonic()) < found + _LONGEST:
        if (count := publisher.get_subscription_count()) > most:
            most, found, sent = count, now, 0.0
        if now >= sent + _REPEAT:
            publisher.publish(Empty())
            sent = now
            settled = most and now >= found + _QUIET and not _missing(node)
            if settled and publisher.wait_for_all_acked(Duration(seconds=_REPEAT)):
                break
        time.sleep(_GLANCE)
    if not most:
        raise RunError(f"no agent listens on {topics.STOP}; check ROS_DOMAIN_ID")
    lines = [f"The stop reached {most} agents."]
    if missing := _missing(node):
        lines.append(f"Not found, although others listen to them: {', '.join(missing)}.")
    if not publisher.wait_for_all_acked(Duration(seconds=_QUIET)):
        lines.append("Not all have acknowledged it. Look at the arms.")
    return "\n".join(lines)


def _missing(node: Any) -> list[str]:
    """Return the agents that the graph names, as someone's neighbour, but has not yet shown."""
    there = {each.node_namespace for each in node.get_subscriptions_info_by_topic(topics.STOP)}
    named = (topic.rpartition("/") for topic, _ in node.get_topic_names_and_types())
    return sorted(ns[1:] for ns, _, last in named if last == topics.OBSERVER and ns not in there)
