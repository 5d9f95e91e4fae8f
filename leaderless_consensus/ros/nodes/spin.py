"""Create a process's nodes, run them, and take them down."""

import gc
import inspect
import os
import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions

from leaderless_consensus.errors import RunError
from leaderless_consensus.kernels.kernel import LOG
from leaderless_consensus.ros.nodes.base import MAX_SLEEP, PolledNode
from leaderless_consensus.ros.nodes.scheduling import drop_realtime_priority, use_realtime_priority
from leaderless_consensus.ros.process import ARM_ROLES, LAUNCHER, limit_leaving
from leaderless_consensus.ros.run_status import note_failure
from leaderless_consensus.ros.transport.event_loop import EventLoop
from leaderless_consensus.ros.transport.fastdds_type_lookup import disable_type_lookup
from leaderless_consensus.utils.ticker import Ticker

#: Seconds between two checks for a request to stop.
_STOP_CHECK_PERIOD = 0.02


def spin(role: str, namespaces: Sequence[str], stop: object) -> None:
    """Run a node of this role in each namespace, until one finishes or fails, or `stop` is true.

    With no namespaces, there is one node, and ROS's arguments say where.
    """
    folder = "arm" if role in ARM_ROLES else "group"
    module = import_module(f"leaderless_consensus.ros.nodes.{folder}.{role}")
    np.seterr(all="ignore")
    LOG.disabled = LAUNCHER in os.environ  # the launcher has already warned
    disable_type_lookup()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    kind = getattr(module, f"{role.capitalize()}Node")
    nodes: list[Any] = [kind(namespace) for namespace in namespaces] or [kind(None)]
    loop, time_critical = EventLoop(nodes), role in ("agent", "guard", "plant")
    if time_critical:
        # rclpy's logger inspects the stack, which takes tens of milliseconds the first time.
        # That must not be when a fault is logged.
        inspect.stack()
        # Collect garbage between steps only, and only among the objects made from here on.
        gc.disable()
        gc.freeze()
    if (refusal := use_realtime_priority(nodes[0].priority)) and role == "agent":
        warning = f"No real-time priority, so other programs can delay a torque: {refusal}."
        nodes[0].get_logger().warning(warning)

    try:
        collection = Ticker(1)
        while not (stop or nodes[0].finished):
            _serve(loop, nodes, time.monotonic() + _STOP_CHECK_PERIOD)
            if time_critical and collection.due(time.monotonic()):
                gc.collect()
        deadline = time.monotonic() + max(node.wind_down() for node in nodes)
        while (now := time.monotonic()) < deadline and not all(n.wound_down for n in nodes):
            _serve(loop, nodes, min(now + _STOP_CHECK_PERIOD, deadline))
    except RunError as error:
        if nodes[0].folder is not None:
            note_failure(nodes[0].folder, error.status, str(error))
        raise
    finally:
        drop_realtime_priority()
        loop.close()
        for node in nodes:
            node.close()
        limit_leaving()  # all is saved by now
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()


def _serve(loop: EventLoop, nodes: Sequence[PolledNode], deadline: float) -> None:
    """Alternate the nodes' timed work with their messages, until the steady time `deadline`."""
    while (now := time.monotonic()) < deadline:
        wait = MAX_SLEEP
        for node in nodes:
            wait = min(wait, node.poll(now))
        loop.spin_once(wait)
