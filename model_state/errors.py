"""The two ways in which something cannot be valued."""


class InvalidError(ValueError):
    """The input is impossible, and waiting will not help. The message names the field and the cause."""


class MissingError(LookupError):
    """Something needed has not arrived yet. The message says what to send."""
