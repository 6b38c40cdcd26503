"""Play a recording through the filter. It takes the arguments of filter.launch.py as well."""

from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from ros_pos_filter.errors import PosFilterError, naming_missing_libraries
from ros_pos_filter.pipeline.node_settings import WALKING_PROFILES
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.pipeline.settings import profile_of
from ros_pos_filter.recordings.read import read_recording

ARGUMENTS = {
    "recording": (None, "A file or folder that pos-filter can read, or several with commas."),
    "rate": ("1.0", "Speed, as a multiple of real time."),
    "loop": ("false", "Start again at the end."),
    "start_offset": ("0.0", "Seconds to skip."),
    "player_flags": ("", "More flags for the player, such as '--fix-topic /gps/fix'."),
}


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    source = get_package_share_path("ros_pos_filter") / "launch" / "filter.launch.py"
    the_filter = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(source)), launch_arguments=[("use_sim_time", "true")]
    )
    steps = OpaqueFunction(function=choose_profile), the_filter, OpaqueFunction(function=player)
    return LaunchDescription([*arguments, *steps])


def inputs(context: LaunchContext) -> list[Path]:
    recording = context.launch_configurations["recording"]
    names = [recording] if Path(recording).exists() else recording.split(",")
    return [Path(name).expanduser().resolve() for name in names]


def choose_profile(context: LaunchContext) -> None:
    """As on the command line: the argument, the parameter file's, or what suits the streams."""
    given = context.launch_configurations
    if not given.get("profile") and given.get("params_file"):
        path = Path(given["params_file"]).expanduser()
        given["profile"] = read_parameter_file(path).get("profile", "")
    if not given.get("profile"):
        with naming_missing_libraries():
            given["profile"] = profile_of(read_recording(inputs(context)))


def player(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    walking = given["profile"] in WALKING_PROFILES
    flags = [f"--rate={given['rate']}", f"--start-offset={given['start_offset']}"]
    flags += ["--loop"] if given["loop"].lower() == "true" else []
    flags += ["--wait-for=detector", "--wait-for=fusion", *given["player_flags"].split()]
    flags += ["--wait-for=reckoning"] if walking else []
    node = Node(
        package="ros_pos_filter",
        executable="player",
        namespace=given["namespace"] or None,
        arguments=[*map(str, inputs(context)), *flags],
        remappings=[
            ("fix", given["fix_topic"]),
            ("imu/data", given["imu_topic"]),
            ("/tf_static", f"{given['tf_topic']}_static"),
            # With a walking profile the reckoning node has that topic.
            ("odom", "odom/recorded" if walking else given["odom_topic"]),
        ],
        output="screen",
        on_exit=after_playing,
    )
    return [node]


def after_playing(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    if event.returncode != 0 and not context.is_shutdown:
        raise PosFilterError("the player failed")
    looking = context.launch_configurations["rviz"].lower() == "true"
    return None if looking else Shutdown(reason="the recording has ended")
