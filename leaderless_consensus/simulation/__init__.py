"""Simulated arms and links, and the runners that need no ROS."""
