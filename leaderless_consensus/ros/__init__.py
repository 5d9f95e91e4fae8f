"""Nodes, messages and the plan of processes. The only importer of rclpy and launch."""
