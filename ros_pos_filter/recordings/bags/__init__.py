"""ROS 1 and ROS 2 bags. Importing any module here imports rosbags."""
