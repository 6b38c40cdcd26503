"""Lee and Song's look-back for consecutive errors."""

from ros_pos_filter.screening.window import MovingWindow


class LookbackWindow(MovingWindow):
    pass
