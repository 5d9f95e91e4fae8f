"""The two qualities of service in use beside rclpy's default, which is reliable and volatile."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

#: How many rows of the trace the monitor may fall behind without losing one.
BACKLOG = 2000


def latched(depth: int) -> QoSProfile:
    """Reliable, and kept for late joiners, so that the order of start-up does not matter."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int = 1) -> QoSProfile:
    """Best effort: matches any publisher, and never waits for a lost message."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
