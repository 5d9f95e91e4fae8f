"""Make sense of what a real driver sends. Nothing here needs ROS."""
