"""Strapdown navigation of an IMU fixed to a foot."""
