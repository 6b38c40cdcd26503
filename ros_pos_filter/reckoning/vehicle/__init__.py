"""An IMU fixed to a vehicle."""
