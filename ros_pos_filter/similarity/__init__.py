"""Compare the shapes of the fixes' track and the odometry."""
