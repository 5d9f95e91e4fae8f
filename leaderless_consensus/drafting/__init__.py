"""What `init` makes of running drivers or of URDF files: a first scenario. No ROS."""
