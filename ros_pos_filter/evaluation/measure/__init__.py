"""Run the filter over a recording, and score it."""
