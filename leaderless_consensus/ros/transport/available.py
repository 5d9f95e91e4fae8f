"""Reach ROS only when it is needed, so that the other commands work without it."""

from functools import partial
from importlib.util import find_spec

from leaderless_consensus.errors import ConsensusError


def require_ros() -> None:
    """Raise a `ConsensusError` unless rclpy is installed."""
    if find_spec("rclpy") is None:
        raise ConsensusError(
            "ROS 2 is not available. Source your installation's setup.bash, or in a virtual "
            "environment without one install this package's 'ros' extra. `simulate` needs no ROS."
        )


def read_topic(topic: str, seconds: float = 10.0) -> str:
    """Return the robot description on a topic, if it comes within these seconds."""
    require_ros()
    from leaderless_consensus.ros.transport.client import Client
    from leaderless_consensus.ros.transport.client_process import call_with_client

    return call_with_client(partial(Client.read_description, topic=topic, seconds=seconds))
