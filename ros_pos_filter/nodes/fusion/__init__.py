"""The fusion node, and the helpers that only it uses."""
