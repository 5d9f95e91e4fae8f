"""The nodes. Each is wiring around a class that knows nothing of ROS."""
