"""Every parameter in one tree, and the profiles' defaults."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ros_pos_filter.fusion.form_match import FormMatchSettings
from ros_pos_filter.fusion.fused.settings import FusedSettings, VehicleSettings
from ros_pos_filter.fusion.glocal import GlocalSettings
from ros_pos_filter.fusion.least_squares import LeastSquaresSettings
from ros_pos_filter.parameters import Group, Value, parameter
from ros_pos_filter.pipeline.altitude import AltitudeSettings
from ros_pos_filter.pipeline.node_settings import NodeSettings
from ros_pos_filter.pipeline.outage import OutageSettings
from ros_pos_filter.pipeline.track_settings import TrackSettings
from ros_pos_filter.reckoning.carried import is_carried
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.screening.validity import ScreeningSettings
from ros_pos_filter.screening.window import WindowSettings
from ros_pos_filter.similarity.detector import SimilaritySettings
from ros_pos_filter.values import Recording

METHODS = ("fused", "window", "window-lookback", "least-squares", "glocal", "form-match")

# Wheels and a foot's IMU measure the distance, where a body-worn IMU infers it from the gait.
_MEASURED_DISTANCE: dict[str, Value] = {
    "fused.along_noise_m": 0.06,
    "fused.across_noise_m": 0.05,
    "fused.scale_sigma": 0.05,
}
# What each profile changes. The declared defaults are those of `handheld`.
_PROFILE_DEFAULTS: dict[str, dict[str, Value]] = {
    "handheld": {},
    "foot": {"reckoning.mount": "foot", **_MEASURED_DISTANCE},
    "wheeled": {
        "track.use_covariance": False,
        "fused.heading_noise_rad": 0.007,
        "fused.turn_noise_rad": 0.036,
        "fused.gyro_bias_rad_s": 0.0015,
        "fused.bias_share": 0.6,
        "fused.bias_time_s": 60.0,
        "fused.scatter_share": 0.35,
        "fused.floor_share": 0.5,
        "fused.max_excursion_m": 33.0,
        **_MEASURED_DISTANCE,
    },
    "gnss_only": {"track.enabled": False},
}
PROFILES = tuple(_PROFILE_DEFAULTS)


@dataclass(frozen=True)
class Settings(Group):
    """Make one with `settings_for`, which applies the profile's defaults."""

    profile: str = parameter(
        "handheld",
        "What carries the sensors. It chooses the defaults of the other parameters.",
        choices=PROFILES,
        read_only=True,
    )
    method: str = parameter("fused", "The estimator.", choices=METHODS)
    screening: ScreeningSettings = field(default_factory=ScreeningSettings)
    window: WindowSettings = field(default_factory=WindowSettings)
    reckoning: ReckoningSettings = field(default_factory=ReckoningSettings)
    similarity: SimilaritySettings = field(default_factory=SimilaritySettings)
    least_squares: LeastSquaresSettings = field(default_factory=LeastSquaresSettings)
    glocal: GlocalSettings = field(default_factory=GlocalSettings)
    form_match: FormMatchSettings = field(default_factory=FormMatchSettings)
    fused: FusedSettings = field(default_factory=FusedSettings)
    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    track: TrackSettings = field(default_factory=TrackSettings)
    outage: OutageSettings = field(default_factory=OutageSettings)
    node: NodeSettings = field(default_factory=NodeSettings)
    altitude: AltitudeSettings = field(default_factory=AltitudeSettings)

    def of_method(self) -> dict[str, Value]:
        """Return the parameters that the chosen method is built from, by dotted name."""
        # The moving window works in the detector, before any method.
        groups = [] if self.method == "window" else [self.method.replace("-", "_")]
        if self.method == "fused" and self.profile == "wheeled":
            groups.append("vehicle")
        return {
            name: value
            for name, spec, value in self.walk()
            if name == "method" or (name.partition(".")[0] in groups and not spec.retired)
        }


def settings_for(
    profile: str = "handheld", changes: Mapping[str, object] | None = None
) -> Settings:
    """Return a profile's defaults with `changes`, by dotted name, applied.

    A `profile` among the changes is overruled by the argument.
    """
    defaults = _PROFILE_DEFAULTS.get(profile, {})
    return Settings().updated({**defaults, **(changes or {}), "profile": profile})


def profile_of(recording: Recording) -> str:
    """Return the profile that suits the streams present. A foot mount must be asked for."""
    imu = recording.imu
    if recording.odometry or (imu and not is_carried(imu, fixes=recording.fixes)):
        return "wheeled"
    return "handheld" if recording.imu else "gnss_only"
