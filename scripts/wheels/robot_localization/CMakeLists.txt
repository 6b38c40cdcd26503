cmake_minimum_required(VERSION 3.16)
project(robot_localization)

find_package(ament_cmake REQUIRED)
find_package(geographic_msgs REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(${PROJECT_NAME} srv/FromLL.srv srv/ToLL.srv
  DEPENDENCIES geographic_msgs geometry_msgs)
ament_package()
