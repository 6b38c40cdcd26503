# What one corrected fix rests on. NaN means "unknown".
# docs/ros-interface.md lists the actions, causes and modes.

std_msgs/Header header       # The same as that of the corrected fix.
string action                # What was done with the fix, or "dead_reckoned" in place of one.
string cause                 # Why, such as "multipath", or "none".
string mode                  # Such as "fused", "fixes_only" or "coasting".

float64 fix_weight           # From 0, ignored, to 1, fully trusted.
float64 sigma_east_m         # Standard deviations of the corrected position.
float64 sigma_north_m
float64 since_good_fix_s
float64 heading_offset_rad   # Turns the axes of the odometry into east and north.
float64 scale                # True distance over the distance along the odometry.
