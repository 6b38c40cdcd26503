"""Join the stages, for the nodes and for whole recordings alike."""
