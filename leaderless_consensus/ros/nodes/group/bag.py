"""Run `ros2 bag record` for as long as the run lasts."""

from __future__ import annotations

import signal
import subprocess
from pathlib import Path

from rclpy.node import Node

from leaderless_consensus.ros.nodes.base import IDLE, Polled, read_config


class BagNode(Node, Polled):
    """Unlike the bare command, it also ends, with a whole bag, when its launcher is killed."""

    def __init__(self, namespace: str | None) -> None:
        super().__init__("bag", namespace=namespace)
        config = read_config(self)
        command = ["ros2", "bag", "record", "-o", str(Path(config["folder"]) / "bag")]
        self._recorder = subprocess.Popen(
            [*command, *config["topics"]], stdin=subprocess.DEVNULL, start_new_session=True
        )

    def poll(self, now: float) -> float:
        self.finished = self._recorder.poll() is not None
        return IDLE

    def wind_down(self) -> float:
        return 0.3

    def close(self) -> None:
        self._recorder.send_signal(signal.SIGINT)
        try:
            self._recorder.wait(8)
        except subprocess.TimeoutExpired:
            self._recorder.kill()
