<?xml version="1.0"?>
<package format="3">
  <name>geographic_msgs</name>
  <version>0.0.0</version>
  <description>The point of fromLL and toLL, which the ROS wheels lack. Only scripts/ros-env builds it.</description>
  <maintainer email="maintainers@users.noreply.rosposfilter.example">ros_pos_filter maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
