# One step, or one stride of an instrumented foot.

std_msgs/Header header               # When the step ended, and the frame of the odometry.
builtin_interfaces/Time start_time
float64 length_m
float64 heading_rad                  # Anticlockwise from the x axis of the odometry.
float64 x_m                          # Where the step ended.
float64 y_m
float64 confidence                   # From 0, probably handling, to 1, a regular gait.
