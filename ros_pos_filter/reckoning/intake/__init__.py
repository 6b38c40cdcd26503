"""From raw inertial samples to even frames in SI units, with their faults named."""
