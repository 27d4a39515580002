"""The ways in which something cannot be valued."""


class InvalidError(ValueError):
    """The input is impossible, and waiting will not help. The message names the field and the cause."""


class MissingError(LookupError):
    """Something needed has not arrived yet. The message says what to send."""


class DeviceFailure(BaseException):
    """A GPU has failed or is full. It is no netting set's fault, so it passes the handlers and stops the process."""
