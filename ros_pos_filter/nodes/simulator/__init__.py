"""A simulated robot that obeys `cmd_vel`, for trying the filter with Nav2."""
