"""Seeded recordings with a known truth, and faults to add to any recording."""
