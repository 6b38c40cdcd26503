"""Simulated walks and GNSS faults."""
