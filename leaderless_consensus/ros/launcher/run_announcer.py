"""Announce a starting run in the ROS graph until its agents appear, and look for conflicting runs.

It prints one line of JSON with the refusal, if any, and ends at the latest when its input closes.
As a process of its own, it keeps DDS's threads and its slow exit out of the launcher.
"""

from __future__ import annotations

import contextlib
import json
import os
import select
import socket
import sys
import time
from collections.abc import Iterator

from rclpy.impl.implementation_singleton import rclpy_implementation
from std_msgs.msg import String

from leaderless_consensus.ros.launcher.run_conflicts import (
    CONFLICT_WAIT,
    REMEDY,
    Announcement,
    find_conflict,
)
from leaderless_consensus.ros.process import ARM_ROLES, limit_leaving
from leaderless_consensus.ros.transport.client import Client, connect
from leaderless_consensus.ros.transport.qos import latched
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.topics import DISCOVERY_TIME

#: The most seconds to wait for the run's own agents to appear.
_AGENT_WAIT = 60.0


def _arm_node_topics(client: Client) -> Iterator[tuple[str, str]]:
    for name, namespace in client.node.get_node_names_and_namespaces():
        if name in ARM_ROLES:
            # It may have left meanwhile.
            with contextlib.suppress(rclpy_implementation.NodeNameNonExistentError):
                published = client.node.get_publisher_names_and_types_by_node(name, namespace)
                yield from ((f"{namespace}/{name}", topic) for topic, _ in published)


def _input_closed() -> bool:
    return bool(select.select([sys.stdin], [], [], 0)[0])


def _announce(client: Client, own: Announcement) -> None:
    others: dict[str, Announcement] = {}

    def receive(message: String) -> None:
        with contextlib.suppress(ValueError, TypeError):
            since, who, commands, state = json.loads(message.data)
            others[str(who)] = Announcement(float(since), str(who), dict(commands), state)

    def decided() -> bool:
        found = find_conflict(own, others.values(), _arm_node_topics(client))
        return not (found and found.temporary) or _input_closed()

    def arrived() -> bool:
        there = client.node.get_node_names_and_namespaces()
        return all(("agent", f"/{name}") in there for name in own.commands)

    publisher = client.node.create_publisher(String, topics.ANNOUNCEMENTS, latched(1))
    client.node.create_subscription(String, topics.ANNOUNCEMENTS, receive, latched(100))
    publisher.publish(String(data=json.dumps(own)))
    client.wait(_input_closed, DISCOVERY_TIME)
    client.wait(decided, CONFLICT_WAIT)
    found = find_conflict(own, others.values(), _arm_node_topics(client))
    state = "withdrawn" if found else "granted"
    publisher.publish(String(data=json.dumps(own._replace(state=state))))
    with contextlib.suppress(BrokenPipeError):
        os.write(1, f"{json.dumps({'refusal': found and f'{found.message} {REMEDY}'})}\n".encode())
    if found:
        client.wait(lambda: False, 0.2)  # for the withdrawal to arrive
    else:
        client.wait(lambda: _input_closed() or arrived(), _AGENT_WAIT)


def main() -> None:
    """Announce the agents and command topics in the first argument, a JSON object."""
    who = f"process {os.getppid()} on {socket.gethostname()}"
    with connect() as client:
        _announce(client, Announcement(time.time(), who, json.loads(sys.argv[1])))
        limit_leaving()


if __name__ == "__main__":
    main()
