"""Turn inertial samples into steps and a dead-reckoned track (PDR)."""
