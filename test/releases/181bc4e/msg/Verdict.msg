# The detector's judgement of one fix. NaN means "unknown".
# docs/ros-interface.md lists the actions and causes.

std_msgs/Header header      # The fix's stamp, or its arrival time if that stamp was zero.
sensor_msgs/NavSatFix fix   # The fix as it came.
string action               # What was done with it, such as "accepted" or "rejected".
string cause                # Why, such as "speed", or "none".
bool revision               # True if this replaces an earlier verdict with the same stamp.

float64 latitude_deg        # The position of the fix, or the replacement for it.
float64 longitude_deg
float64 speed_m_s           # From the fix before to this one.
float64 mean_speed_m_s      # Over the moving window.
float64 speed_limit_m_s     # The top of the moving significant interval.
float64 acceleration_m_s2
uint32 window_size          # Fixes in the moving window.
