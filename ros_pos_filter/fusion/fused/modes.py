"""What may be going on. transitions.py says how one mode follows another."""

from enum import Enum


class Fault(Enum):
    NONE = "none"  # Fixes and odometry are both as good as usual.
    MULTIPATH = "multipath"  # The fixes swing away and back.
    JUMP = "jump"  # They have jumped: to a false cluster or, if it lasts, after a real move.
    SLIP = "slip"  # The motion model fails: spinning wheels, a ride, or a sharp manoeuvre.
    HEADING = "heading fault"  # The heading has changed unseen, as when a phone is turned over.
    TURN_SCALE = "turn scale fault"  # The wheels or the gyroscope misread every turn.

    __hash__ = object.__hash__  # Several times faster than an Enum's own.
