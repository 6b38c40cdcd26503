"""Runs the installed nodes for the tests, the benchmarks and the demo. It is not public."""
