"""What the two launch tests share."""

import atexit

from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from launch_testing.util import KeepAliveProc

from ros_pos_filter.testing.rig import Rig

# Made before anything is launched, so that the nodes inherit its private domain.
RIG = Rig().__enter__()
atexit.register(RIG.close)


def launched(name, **arguments):
    path = get_package_share_path("ros_pos_filter") / "launch" / name
    source = PythonLaunchDescriptionSource(str(path))
    included = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([included, KeepAliveProc(), ReadyToTest()])
