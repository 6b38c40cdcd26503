"""The least that an rclpy node can do, as a yardstick for the other node benchmarks.

bare.py                  subscribe to imu/data with an empty callback
bare.py robot            the same with odom and fix too
bare.py SOURCE TARGET    pass each fix from one topic to another
"""

import contextlib
import sys

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, NavSatFix

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("_".join(["bare", *sys.argv[2:]]))
    qos = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
    if len(sys.argv) == 3:
        publisher = node.create_publisher(NavSatFix, sys.argv[2], 200)
        node.create_subscription(NavSatFix, sys.argv[1], lambda fix: publisher.publish(fix), qos)
    else:
        node.create_subscription(Imu, "imu/data", lambda imu: None, qos)
    if sys.argv[1:] == ["robot"]:
        node.create_subscription(Odometry, "odom", lambda odometry: None, qos)
        node.create_subscription(NavSatFix, "fix", lambda fix: None, qos)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
