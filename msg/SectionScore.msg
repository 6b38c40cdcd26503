# How unlike the fixes and the odometry are, by one measure over one section.

string measure
float64 length_m                      # Distance walked along the section.
float64 score
float64 threshold
bool anomalous                        # The score is above the threshold.
builtin_interfaces/Time start_time    # The section runs from here to the newest fix.
builtin_interfaces/Time judged_time   # The stamp of the fix that this score speaks for.
