"""Steps, heading and activity of an IMU carried anywhere on the body."""
