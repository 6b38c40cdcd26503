"""The player node, and the helpers that only it uses."""
