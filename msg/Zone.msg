# Shares of the zone's area. Numbers that do not apply are NaN.
string name
float64 area_m2
float64 checked_ratio
float64 ratio
float64 reachable_ratio
float64 required
