"""Nodes, messages and the plan of processes. The only importer of rclpy and launch."""

import sys

from leaderless_consensus.ros.moved import Moved

sys.meta_path.append(Moved())
