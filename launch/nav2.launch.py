"""Run the filter as the localiser of a small Nav2. It takes filter.launch.py's arguments too."""

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile

from ros_pos_filter.errors import PosFilterError

SHARE = get_package_share_path("ros_pos_filter")
ARGUMENTS = {
    "params_file": ("filter.yaml", "The filter's parameters."),
    "nav2_params_file": ("nav2.yaml", "Nav2's parameters."),
}
SERVERS = {  # By executable, in the order of their activation.
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "bt_navigator": "nav2_bt_navigator",
    "waypoint_follower": "nav2_waypoint_follower",
}


def generate_launch_description() -> LaunchDescription:
    folder = SHARE / "config" / "nav2"
    arguments = [
        DeclareLaunchArgument(name, default_value=str(folder / default), description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    source = PythonLaunchDescriptionSource(str(SHARE / "launch" / "filter.launch.py"))
    steps = OpaqueFunction(function=check), IncludeLaunchDescription(source)
    return LaunchDescription([*arguments, *steps, OpaqueFunction(function=nav2)])


def check(context: LaunchContext) -> None:
    if missing := {*SERVERS.values(), "nav2_lifecycle_manager"} - set(get_packages_with_prefixes()):
        raise PosFilterError(f"Nav2 is not installed: {', '.join(sorted(missing))} not found")
    if context.launch_configurations.get("namespace"):
        raise PosFilterError("nav2.launch.py takes no namespace; start your own Nav2 in it")


def nav2(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    clock = {"use_sim_time": given["use_sim_time"].lower() == "true"}
    servers = [
        Node(
            package=package,
            executable=executable,
            parameters=[ParameterFile(given["nav2_params_file"], allow_substs=True), clock],
            remappings=[("odom", given["odom_topic"])],
            output="screen",
        )
        for executable, package in SERVERS.items()
    ]
    manager = Node(
        package="nav2_lifecycle_manager",
        executable="lifecycle_manager",
        name="lifecycle_manager_navigation",
        parameters=[{"autostart": True, "node_names": list(SERVERS), **clock}],
        output="screen",
    )
    return [*servers, manager]
