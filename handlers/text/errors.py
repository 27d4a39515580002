"""The failure to read a file at all."""


class UnreadableError(Exception):
    """The message names the place, the cause and the fix."""
