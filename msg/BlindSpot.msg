# A point of the missed surface.
geometry_msgs/Point position
float64 area_m2
# no_candidate or more_sensors
string cause
