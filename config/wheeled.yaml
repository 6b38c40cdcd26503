# What users of the wheeled profile usually set, at its defaults. docs/parameters.md has the rest.
# Edit a copy, and pass it as params_file:= to a launch file or as --params to pos-filter.
/**:
  ros__parameters:
    profile: wheeled
    # In an outage, state no fix once the deviation on either axis is larger.
    outage.max_sigma_m: 50.0
    # Broadcast map to odom on /tf from fusion.
    node.publish_tf: true
    # Take the datum from the first corrected fix, not from the values below.
    node.datum.automatic: true
    # Latitude of a configured datum.
    node.datum.latitude_deg: 0.0
    # Longitude of a configured datum.
    node.datum.longitude_deg: 0.0
