"""The ROS 2 side: it converts, calls the core, and publishes."""
