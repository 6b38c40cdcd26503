"""Turn inertial samples into steps and a local track."""
