"""The control law. Nothing here knows of ROS, files or clocks."""
