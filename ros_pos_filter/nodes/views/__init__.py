"""What the fusion node shows in rviz."""
