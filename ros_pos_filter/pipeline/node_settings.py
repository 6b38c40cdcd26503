"""Parameters that only the nodes use. They stand here so that one file serves every program."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.fusion.protocol import MAX_LAG_S
from ros_pos_filter.parameters import Group, parameter

USER_ERROR = 2  # The exit status of a node that refuses its parameters or its input.
WALKING_PROFILES = ("handheld", "foot")  # Those whose odometry comes from the reckoning node.


@dataclass(frozen=True)
class DatumSettings(Group):
    """Where the `map` frame has its origin."""

    automatic: bool = parameter(
        True, "Take the datum from the first corrected fix, unless both values below are set."
    )
    latitude_deg: float = parameter(
        0.0, "Latitude of a configured datum.", unit="deg", limits=(-90.0, 90.0)
    )
    longitude_deg: float = parameter(
        0.0, "Longitude of a configured datum.", unit="deg", limits=(-180.0, 180.0)
    )

    @property
    def configured(self) -> bool:
        return not self.automatic or 0.0 not in (self.latitude_deg, self.longitude_deg)

    def check(self) -> None:
        if not self.automatic and self.latitude_deg == self.longitude_deg == 0.0:
            raise PosFilterError(
                "node.datum.automatic is false, so set node.datum.latitude_deg and longitude_deg"
            )


@dataclass(frozen=True)
class NodeSettings(Group):
    """Frames, outputs and supervision of the running nodes."""

    map_frame: str = parameter(
        "map", "Frame of odometry/global, paths and markers.", read_only=True
    )
    odom_frame: str = parameter(
        "odom", "Frame of odometry that the nodes make themselves.", read_only=True
    )
    base_frame: str = parameter(
        "base_link", "The platform's own frame, where no odometry names one.", read_only=True
    )
    publish_tf: bool = parameter(
        True, "Broadcast map to odom on /tf from fusion, and offer fromLL and toLL."
    )
    publish_odom_tf: bool = parameter(
        False,
        "Broadcast odom to base_link too: from reckoning for a wearer, and from fusion for a "
        "robot that has no odometry, or only a twist.",
    )
    wait_for_heading: bool = parameter(
        False, "Hold map to odom back until the heading is first known, so that Nav2 cannot start."
    )
    transform_lead_s: float = parameter(
        1.0,
        "Date map to odom this far ahead, so that look-ups succeed even if the node stalls. A "
        "correction takes as long to reach them.",
        unit="s",
        limits=(0.0, 10.0),
    )
    state_max_age_s: float = parameter(
        120.0,
        "A restarted fusion node restores its datum, heading and calibration if they are at most "
        "this old. Zero keeps no state.",
        unit="s",
        limits=(0.0, 86400.0),
        read_only=True,
    )
    state_folder: str = parameter(
        "", "Where that state is kept. Empty means ros_pos_filter/ in ROS_HOME.", read_only=True
    )
    delay_s: float = parameter(
        10.0, "How far fix/delayed lags behind fix/corrected.", unit="s", limits=(0.0, MAX_LAG_S)
    )
    path_length: int = parameter(
        1000, "How many of the newest fixes the paths and markers show.", limits=(2, 10_000)
    )
    view_span_m: float = parameter(
        100.0,
        "How many metres rviz shows from top to bottom. Markers and text scale with it.",
        unit="m",
        limits=(5.0, 10_000.0),
    )
    silence_s: float = parameter(
        3.0, "An input that says nothing for this long is silent.", unit="s", limits=(0.1, 3600.0)
    )
    drain_imu: bool = parameter(
        True, "Has no effect: the queues are always emptied in one go.", retired=True
    )
    datum: DatumSettings = DatumSettings()


@dataclass(frozen=True)
class PlayerSettings(Group):
    """The player's own parameters. They are no part of the filter's."""

    rate: float = parameter(1.0, "Speed, as a multiple of real time.", limits=(0.01, 1000.0))
    loop: bool = parameter(False, "Start again at the end.")
    publish_tf: bool = parameter(True, "Broadcast the recorded odometry as odom to base_link.")
    start_offset_s: float = parameter(
        0.0, "How much of the start to skip.", unit="s", limits=(0.0, 1e7), read_only=True
    )
