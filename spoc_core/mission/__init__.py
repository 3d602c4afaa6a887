"""Carrying out a plan, with no ROS: the sequence, and the journal that it keeps."""
