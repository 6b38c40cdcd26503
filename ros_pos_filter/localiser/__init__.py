"""What turns estimates into a robot's pose in a map. There is no ROS in it."""
