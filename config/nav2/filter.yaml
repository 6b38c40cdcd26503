# The filter as Nav2's localiser. In a copy, set the datum to a point on your own site.
/**:
  ros__parameters:
    profile: wheeled
    # With a datum, map is the same in every run.
    node.datum.latitude_deg: 52.0907
    node.datum.longitude_deg: 5.1214
    # Without a heading the robot would set off the wrong way, so Nav2 gets no transform until then.
    node.wait_for_heading: true
