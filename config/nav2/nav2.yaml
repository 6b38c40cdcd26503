# The least that Nav2 needs to follow GPS waypoints with no map server, for Jazzy.
# It sees no obstacles: on a real robot, add an obstacle layer to both costmaps.
bt_navigator:
  ros__parameters:
    global_frame: map
    robot_base_frame: base_link
    odom_topic: odom
    navigators: [navigate_to_pose]
    navigate_to_pose:
      plugin: nav2_bt_navigator::NavigateToPoseNavigator
    default_nav_to_pose_bt_xml: $(find-pkg-share nav2_bt_navigator)/behavior_trees/navigate_w_replanning_only_if_goal_is_updated.xml
    default_server_timeout: 2000  # Milliseconds. The default, 20, is too short on a busy computer.
    wait_for_service_timeout: 10000
    error_code_names: [compute_path_error_code, follow_path_error_code]

planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased:
      plugin: nav2_navfn_planner::NavfnPlanner

controller_server:
  ros__parameters:
    odom_topic: odom  # With no Odometry message, odometry/global_fast, here and above.
    controller_frequency: 10.0
    costmap_update_timeout: 2.0
    enable_stamped_cmd_vel: false
    progress_checker_plugins: [progress_checker]
    goal_checker_plugins: [goal_checker]
    controller_plugins: [FollowPath]
    progress_checker:
      plugin: nav2_controller::SimpleProgressChecker
      required_movement_radius: 0.5
      movement_time_allowance: 15.0
    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.3
      yaw_goal_tolerance: 0.5
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 1.0
      lookahead_dist: 1.5
      rotate_to_heading_angular_vel: 0.8
      transform_tolerance: 0.5

waypoint_follower:
  ros__parameters:
    stop_on_failure: true
    waypoint_task_executor_plugin: wait_at_waypoint
    wait_at_waypoint:
      plugin: nav2_waypoint_follower::WaitAtWaypoint
      waypoint_pause_duration: 0

global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_link
      robot_radius: 0.4
      rolling_window: true
      width: 100  # Metres, about the robot. The next waypoint must lie inside.
      height: 100
      resolution: 0.2
      update_frequency: 1.0
      publish_frequency: 0.0
      transform_tolerance: 1.0
      initial_transform_timeout: 900.0  # The transform waits for a fix and for the heading.
      plugins: [inflation_layer]
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_link
      robot_radius: 0.4
      rolling_window: true
      width: 10
      height: 10
      resolution: 0.1
      update_frequency: 5.0
      publish_frequency: 0.0
      transform_tolerance: 1.0
      plugins: [inflation_layer]
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
