"""The ROS 2 programs. Each is one file here, or a folder with its `node.py` and its helpers."""
