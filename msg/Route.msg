uint32 robot
# On the floor, from the start through this robot's goals.
geometry_msgs/Point[] points
float64 length_m
float64 travel_s
