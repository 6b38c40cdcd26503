# A vehicle's calibration, fitted to one drive.
/**:
  ros__parameters:
    profile: wheeled
    vehicle:
      antenna_m:
      - -0.585
      - 0.216
      - 0.0
      fix_delay_s: 0.1638
      scale: 0.9833
      turn_scale: 0.87
