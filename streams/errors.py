"""The failure that is the user's to fix, and so is shown without a traceback."""


class CannotRunError(Exception):
    """A command cannot start or go on. The message says why and what to do; the exit status is 2."""
