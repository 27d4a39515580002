"""One line an entry on standard error, from the service and from the libraries under it."""

import logging
import sys

import structlog


def configure_logs(role: str) -> None:
    stamp: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        lambda _logger, _level, entry: {**entry, "role": role},
    ]
    render = structlog.processors.LogfmtRenderer(key_order=["timestamp", "level", "role", "event"])
    structlog.configure(processors=[*stamp, render], logger_factory=structlog.PrintLoggerFactory(sys.stderr))
    libraries = logging.StreamHandler(sys.stderr)
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[*stamp, structlog.processors.format_exc_info],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, render],
        )
    )
    logging.basicConfig(level=logging.WARNING, handlers=[libraries], force=True)
