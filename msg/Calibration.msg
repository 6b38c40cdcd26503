# What the estimator has learned of its sensors. NaN means "does not apply".
# Each sigma is the standard deviation of the value above it.

std_msgs/Header header       # The stamp of a corrected fix, and the base's frame.

float64 scale                # True distance over the odometry's.
float64 scale_sigma
float64 turn_scale           # True turn over the odometry's.
float64 turn_scale_sigma
float64 drift_rad_s          # How much too fast the gyroscope, or else the odometry, turns left.
float64 drift_sigma_rad_s
float64 fix_delay_s          # How late the fixes are stamped.
float64 fix_delay_sigma_s
float64 antenna_forward_m    # The antenna's place in the base's frame.
float64 antenna_left_m
float64 antenna_sigma_m
