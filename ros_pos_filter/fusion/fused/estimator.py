"""The default estimator."""

from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.glocal import Glocal, GlocalSettings


class Fused(Glocal):
    def __init__(self, settings: FusedSettings) -> None:
        super().__init__(GlocalSettings())
