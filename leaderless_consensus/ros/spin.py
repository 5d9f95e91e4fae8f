"""Create a process's node, run it, and take it down."""

from __future__ import annotations

import signal
import time
from importlib import import_module
from typing import Any

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions

from leaderless_consensus.errors import RunError
from leaderless_consensus.ros.ending import note_failure
from leaderless_consensus.ros.loop import Loop
from leaderless_consensus.ros.nodes.base import IDLE


def spin(role: str, stop: object) -> None:
    """Run the node of this role until it finishes, fails, or `stop` turns true."""
    module = import_module(f"leaderless_consensus.ros.nodes.{role}")
    np.seterr(all="ignore")
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node: Any = getattr(module, f"{role.capitalize()}Node")(None)
    loop = Loop([node])
    try:
        while not (stop or node.finished):
            loop.spin_once(min(node.poll(time.monotonic()), IDLE))
        deadline = time.monotonic() + node.wind_down()
        while (now := time.monotonic()) < deadline:
            loop.spin_once(min(node.poll(now), deadline - now))
    except RunError as error:
        if node.folder is not None:
            note_failure(node.folder, error.status, str(error))
        raise
    finally:
        loop.close()
        node.close()
        # Fast DDS can spin for ever when its peers leave at the same moment. All is saved by now.
        signal.alarm(3)
        node.destroy_node()
        rclpy.try_shutdown()
