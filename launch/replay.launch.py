"""Play a recording through the filter. It takes the arguments of filter.launch.py as well."""

from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.events.process import ProcessExited
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from ros_pos_filter.errors import PosFilterError, naming_missing_libraries
from ros_pos_filter.nodes.views.layout import view_span_for
from ros_pos_filter.pipeline.node_settings import WALKING_PROFILES
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.pipeline.settings import profile_of
from ros_pos_filter.recordings.read import read_recording

ARGUMENTS = {
    "recording": (None, "A file or folder that pos-filter can read, or several with commas."),
    "profile": ("", "By default the parameter file's, or else what suits the recording's streams."),
    "use_sim_time": ("true", "Follow the player's /clock."),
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
    steps = [
        OpaqueFunction(function=suit_the_recording),
        IncludeLaunchDescription(PythonLaunchDescriptionSource(str(source))),
        OpaqueFunction(function=player),
        RegisterEventHandler(OnProcessExit(on_exit=end_with_rviz)),
    ]
    return LaunchDescription([*arguments, *steps])


def inputs(context: LaunchContext) -> list[Path]:
    recording = context.launch_configurations["recording"]
    names = [recording] if Path(recording).exists() else recording.split(",")
    return [Path(name).expanduser().resolve() for name in names]


def suit_the_recording(context: LaunchContext) -> None:
    """Choose what neither the arguments nor the parameter file do, as the command line would."""
    given = context.launch_configurations
    path = Path(given.get("params_file", "")).expanduser()
    users = read_parameter_file(path) if given.get("params_file") else {}
    given["profile"] = given["profile"] or users.get("profile", "")
    looking = given.get("rviz", "").lower() == "true"
    recording = None
    if not given["profile"] or (looking and not given["player_flags"]):
        with naming_missing_libraries():
            recording = read_recording(inputs(context))
        given["profile"] = given["profile"] or profile_of(recording)
    suggested = {}
    if given["profile"] in WALKING_PROFILES or (recording and not recording.odometry):
        suggested["publish_odom_tf"] = "true"  # The player has no such transform to give.
    if recording:
        suggested["view_span_m"] = str(view_span_for(recording.fixes))
    for name, value in suggested.items():
        if not given.get(name) and f"node.{name}" not in users:
            given[name] = value


def player(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    walking = given["profile"] in WALKING_PROFILES
    flags = [f"--rate={given['rate']}", f"--start-offset={given['start_offset']}"]
    flags += ["--loop"] if given["loop"].lower() == "true" else []
    flags += ["--wait-for=detector", "--wait-for=fusion", *given["player_flags"].split()]
    flags += ["--wait-for=reckoning", "--no-tf"] if walking else []
    node = Node(
        package="ros_pos_filter",
        executable="player",
        namespace=given["namespace"] or None,
        arguments=[*map(str, inputs(context)), *flags],
        remappings=[
            ("fix", given["fix_topic"]),
            ("imu/data", given["imu_topic"]),
            ("/tf", given["tf_topic"]),
            ("/tf_static", f"{given['tf_topic']}_static"),
            # With a walking profile the reckoning node has that topic.
            ("odom", "odom/recorded" if walking else given["odom_topic"]),
        ],
        output="screen",
        on_exit=after_playing,
    )
    return [node]


def end_with_rviz(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    closed = Path(event.cmd[0]).stem == "rviz2" and not context.is_shutdown
    return Shutdown(reason="rviz was closed") if closed else None


def after_playing(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    if event.returncode != 0 and not context.is_shutdown:
        raise PosFilterError("the player failed")
    looking = context.launch_configurations["rviz"].lower() == "true"
    return None if looking else Shutdown(reason="the recording has ended")
