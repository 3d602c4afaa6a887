# The sensor, as a body frame: x forward, z up.
geometry_msgs/Pose pose
# Where to send the robot: the floor under the sensor for mount "floor", else the sensor's own pose.
geometry_msgs/Pose goal
# Seconds to stay. 0 when the objective has no dwell times.
float64 dwell_s
uint32 robot
# True for a sensor that was given, not chosen.
bool fixed
