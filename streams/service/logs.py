"""One line an entry on standard error, from the service and from the libraries under it."""

import logging
import sys

import structlog

QUIET_SECONDS = 10.0


class _WithoutRepeats(logging.Filter):
    """While a broker is down, aiokafka says so a hundred times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        self._forget_at = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        if record.created >= self._forget_at:
            self._said, self._forget_at = set(), record.created + QUIET_SECONDS
        message = record.getMessage()
        is_new = message not in self._said
        self._said.add(message)
        return is_new


def configure_logs(role: str) -> None:
    stamp: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        lambda _logger, _level, entry: {**entry, "role": role},
    ]
    render = structlog.processors.LogfmtRenderer(key_order=["timestamp", "level", "role", "event"])
    structlog.configure(processors=[*stamp, render], logger_factory=structlog.PrintLoggerFactory(sys.stderr))
    libraries = logging.StreamHandler(sys.stderr)
    libraries.addFilter(_WithoutRepeats())
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[*stamp, structlog.processors.format_exc_info],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, render],
        )
    )
    logging.basicConfig(level=logging.WARNING, handlers=[libraries], force=True)
