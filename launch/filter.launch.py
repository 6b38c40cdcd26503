"""Run the filter. `ros2 launch ros_pos_filter filter.launch.py --show-args` lists the arguments."""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.events.process import ProcessExited
from launch.logging import launch_config
from launch_ros.actions import Node

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.nodes.views.layout import fit_rviz_config
from ros_pos_filter.pipeline.node_settings import USER_ERROR, WALKING_PROFILES
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.pipeline.settings import PROFILES, settings_for

ROS_OWN = re.compile(
    r"[./](\*+|detector|reckoning|fusion)\.ros__parameters\.(?P<name>use_sim_time|qos_overrides\..*)"
)
BOOLEANS = ["true", "false", "True", "False"]
SWITCHES = {
    "use_sim_time": "Follow /clock.",
    "rviz": "Open rviz with the paths and markers.",
    "one_process": "Run all the nodes in one process, to save memory.",
}
NODE_PARAMETERS = {
    "publish_odom_tf": "Broadcast odom to base_link, where nothing else does.",
    "state_max_age_s": "Zero starts afresh, whatever an earlier run has saved.",
    "view_span_m": "How many metres rviz shows. Try 500 for a car.",
}
TOPICS = {
    "fix_topic": ("fix", "The receiver's sensor_msgs/NavSatFix."),
    "imu_topic": ("imu/data", "The sensor_msgs/Imu of a robot or a wearer."),
    "odom_topic": ("odom", "An Odometry, a TwistStamped or a TwistWithCovarianceStamped."),
    "global_topic": ("odometry/global", "The pose in the map. Move it beside a global EKF."),
}


def generate_launch_description() -> LaunchDescription:
    profiles = ", ".join(PROFILES)
    texts = {
        "profile": ("", f"One of {profiles}. By default the parameter file's, or else handheld."),
        "params_file": ("", "A parameter file, applied over the profile's."),
        "namespace": ("", "The namespace of the nodes and of their relative topics."),
        **TOPICS,
        "tf_topic": ("tf", "Where transforms go. In a namespace, /tf shares the global tree."),
        **{name: ("", f"Sets node.{name}. {text}") for name, text in NODE_PARAMETERS.items()},
    }
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in texts.items()
    ]
    arguments += [
        DeclareLaunchArgument(name, default_value="false", description=text, choices=BOOLEANS)
        for name, text in SWITCHES.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    switched_on = {name for name in SWITCHES if given[name].lower() == "true"}
    clock = {"use_sim_time": True} if "use_sim_time" in switched_on else {}
    overrides = {f"node.{n}": yaml.safe_load(given[n]) for n in NODE_PARAMETERS if given[n]}
    changes, extras = parameters(given["profile"], given["params_file"], overrides)
    remappings = [(topic, given[name]) for name, (topic, _) in TOPICS.items()]
    remappings += [("/tf", given["tf_topic"]), ("/tf_static", f"{given['tf_topic']}_static")]
    common = {
        "namespace": given["namespace"] or None,
        "remappings": remappings,
    }
    executables = ["detector", "fusion"]
    if changes["profile"] in WALKING_PROFILES:
        executables.append("reckoning")
    actions = [
        Node(
            package="ros_pos_filter",
            executable=executable,
            parameters=[{**extras, **changes, **clock}],
            output="screen",
            respawn=True,
            respawn_delay=1.0,
            on_exit=stop_after_user_error,
            **common,
        )
        for executable in (["all_in_one"] if "one_process" in switched_on else executables)
    ]
    if "rviz" in switched_on:
        require_rviz()
        namespace = "/".join(filter(None, [given.get("ros_namespace"), given["namespace"]]))
        view = ["-d", str(write_rviz_config(changes, namespace))]
        actions.append(
            Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **common)
        )
    return actions


def require_rviz() -> None:
    """Launch would miss it only while starting the nodes, and end without stopping them."""
    try:
        get_package_share_path("rviz2")
    except PackageNotFoundError:
        raise PosFilterError(
            "rviz2 is not installed; install it, or leave out rviz:=true"
        ) from None


def write_rviz_config(changes: dict[str, object], namespace: str) -> Path:
    """Fit the frames and the zoom, in a copy beside this launch's log."""
    config = yaml.safe_load((config_folder() / "filter.rviz").read_bytes())
    fit_rviz_config(config, settings_for(str(changes["profile"]), changes).node, namespace)
    path = Path(launch_config.log_dir, f"{namespace.strip('/').replace('/', '.') or 'filter'}.rviz")
    path.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return path


def parameters(
    profile: str, params_file: str, overrides: dict[str, object]
) -> tuple[dict[str, object], dict[str, object]]:
    """Return the filter's values (the profile's file, the user's, the arguments), and ROS's own.

    The files are read as `pos-filter --params` reads them, so a mistake stops the launch with its
    name, and a section for one node reaches all that use its parameters, in any namespace.
    """
    path = Path(params_file).expanduser()
    users = read_parameter_file(path) if params_file else {}
    profile = settings_for(profile or str(users.get("profile", "handheld"))).profile
    changes = {**read_parameter_file(config_folder() / f"{profile}.yaml"), **users, **overrides}
    settings_for(profile, changes)  # Refuses values that contradict each other.
    extras = dict(ros_parameters(yaml.safe_load(path.read_bytes()))) if params_file else {}
    return {**changes, "profile": profile}, extras


def ros_parameters(branch: object, name: str = "") -> Iterator[tuple[str, object]]:
    """Yield what a parameter file sets for our nodes that is ROS's own and not the filter's."""
    if isinstance(branch, dict):
        for key, inner in branch.items():
            yield from ros_parameters(inner, f"{name}.{key}")
    elif match := ROS_OWN.search(name):
        yield match["name"], branch


def config_folder() -> Path:
    return get_package_share_path("ros_pos_filter") / "config"


def stop_after_user_error(event: ProcessExited, context: LaunchContext) -> None:
    """A node that refused its parameters would only refuse them again."""
    if event.returncode == USER_ERROR:
        raise PosFilterError(f"{event.process_name} refused its parameters")
