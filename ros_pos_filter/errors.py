"""The one exception that the package raises on purpose."""


class PosFilterError(Exception):
    """A user's mistake or bad input. The message is one line that names the cause."""
