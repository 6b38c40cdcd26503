"""Score methods against a truth, and report."""
