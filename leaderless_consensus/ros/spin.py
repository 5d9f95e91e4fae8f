"""Create a process's nodes, run them, and take them down."""

from __future__ import annotations

import gc
import os
import signal
import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions

from leaderless_consensus.errors import RunError
from leaderless_consensus.kernels.kernel import LOG
from leaderless_consensus.ros.ending import note_failure
from leaderless_consensus.ros.loop import Loop
from leaderless_consensus.ros.main import LAUNCHER
from leaderless_consensus.ros.nodes.base import IDLE
from leaderless_consensus.ros.scheduling import go_first, step_back
from leaderless_consensus.ticker import Ticker


def spin(role: str, namespaces: Sequence[str], stop: object) -> None:
    """Run a node of this role in each namespace, until one finishes or fails, or `stop` is true.

    With no namespaces, there is one node, and ROS's arguments say where.
    """
    module = import_module(f"leaderless_consensus.ros.nodes.{role}")
    np.seterr(all="ignore")
    LOG.disabled = LAUNCHER in os.environ  # the launcher has already warned
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    kind = getattr(module, f"{role.capitalize()}Node")
    nodes: list[Any] = [kind(namespace) for namespace in namespaces] or [kind(None)]
    loop, sweep, timely = Loop(nodes), Ticker(1), role in ("agent", "guard", "plant")
    if timely:
        # Collect garbage between steps only, and only among the objects made from here on.
        gc.disable()
        gc.freeze()
    if (refusal := go_first(nodes[0].priority)) and role == "agent":
        warning = f"No real-time priority, so other programs can delay a torque: {refusal}."
        nodes[0].get_logger().warning(warning)

    def turn(now: float) -> None:
        loop.spin_once(min(IDLE, *[node.poll(now) for node in nodes]))
        if timely and sweep.due(now):
            gc.collect()

    try:
        while not (stop or nodes[0].finished):
            turn(time.monotonic())
        deadline = time.monotonic() + max(node.wind_down() for node in nodes)
        while (now := time.monotonic()) < deadline:
            turn(now)
    except RunError as error:
        if nodes[0].folder is not None:
            note_failure(nodes[0].folder, error.status, str(error))
        raise
    finally:
        step_back()
        loop.close()
        for node in nodes:
            node.close()
        # Fast DDS can spin for ever when its peers leave at the same moment. All is saved by now.
        signal.alarm(3)
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
