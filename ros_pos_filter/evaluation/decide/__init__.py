"""Decide from the scores whether the filter helps, and what to do next."""
