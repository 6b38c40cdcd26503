"""Nav2 drives a simulated robot round a square of GPS waypoints, with the filter as localiser."""

import yaml
from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.nodes.simulator.model import SimulatorSettings

SHARE = get_package_share_path("ros_pos_filter")
ROBOT = {  # The simulator's parameters that are offered here, with the demo's values.
    "fix_sigma_m": "0.5",
    "spike_share": "0.02",
    "outage_start_s": "60.0",
    "outage_s": "15.0",
    "imu_gap_s": "0.0",
    "start_yaw_deg": "0.0",
    "seed": "0",
}
OTHERS = {
    "rviz": ("true", "Open rviz. Without it, the launch ends with the route."),
    "one_process": ("true", "Run the filter's nodes in one process."),
    "state_max_age_s": ("0.0", "The simulated robot starts anew, so the filter must too."),
    "view_span_m": ("80.0", "How many metres rviz shows."),
}
CREEP_M = 25


def generate_launch_description() -> LaunchDescription:
    helps = {name: spec.help for name, spec, _ in SimulatorSettings().walk()}
    texts = {**{name: (default, helps[name]) for name, default in ROBOT.items()}, **OTHERS}
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in texts.items()
    ]
    source = PythonLaunchDescriptionSource(str(SHARE / "launch" / "nav2.launch.py"))
    steps = IncludeLaunchDescription(source), OpaqueFunction(function=robot)
    return LaunchDescription([*arguments, *steps])


def robot(context: LaunchContext) -> list[Node]:
    changes = {name: yaml.safe_load(context.launch_configurations[name]) for name in ROBOT}
    SimulatorSettings().updated(changes)  # Names a bad value.
    simulator = Node(package="ros_pos_filter", executable="simulator", parameters=[changes])
    sender = Node(
        package="ros_pos_filter",
        executable="send_waypoints",
        arguments=[str(SHARE / "config" / "nav2" / "waypoints.yaml"), f"--creep-m={CREEP_M}"],
        output="screen",
        on_exit=after_route,
    )
    return [simulator, sender]


def after_route(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    if context.is_shutdown or context.launch_configurations["rviz"].lower() == "true":
        return None
    if event.returncode != 0:
        raise PosFilterError("the robot did not finish its route")
    return Shutdown(reason="the robot has finished its route")
