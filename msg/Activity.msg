# What the wearer of the IMU did in the last half second.

std_msgs/Header header      # The end of that half second, and the frame of the odometry.
string activity             # "at_rest", "walking", "running", "riding", "handled" or "unknown".
float64 confidence          # From 0 to 1.
