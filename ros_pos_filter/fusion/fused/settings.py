"""The parameters of the default estimator."""

from dataclasses import dataclass

from ros_pos_filter.parameters import Group


@dataclass(frozen=True)
class FusedSettings(Group):
    pass
