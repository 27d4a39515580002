"""One line an entry on standard error, from the service and from the libraries under it."""

import logging
import re
import sys
from collections.abc import Callable
from typing import Any, TextIO

import structlog
from structlog.typing import EventDict, Processor

from streams.service.settings import LogSettings

QUIET_SECONDS = 10.0

_FIRST_KEYS = ("timestamp", "level", "role", "event")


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
        if record.name == "librdkafka" and record.levelno >= logging.WARNING:
            message = re.sub(r"\[.*?]|\(after .*", "", message)  # Each of its clients says the same.
        is_new = message not in self._said
        self._said.add(message)
        return is_new


def _is_news(record: logging.LogRecord) -> bool:
    """Every client gets every pass-through property, and librdkafka warns of those that are for the other kind."""
    return "property and will be ignored by this" not in record.getMessage()


class _StandardError(logging.StreamHandler[TextIO]):
    """Follows `sys.stderr`, which a live table replaces while it is on the screen."""

    def emit(self, record: logging.LogRecord) -> None:
        self.stream = sys.stderr
        super().emit(record)

    def flush(self) -> None:
        sys.stderr.flush()


def logs_are_json() -> bool:
    return isinstance(structlog.get_config()["processors"][-1], structlog.processors.JSONRenderer)


def configure_logs(
    role: str,
    settings: LogSettings = LogSettings(),  # noqa: B008
    without_secrets: Callable[[str], str] = str,
    *,
    library_warnings: bool = True,
) -> None:
    """Libraries add their warnings and errors, or at the level `debug` all that they have to say."""
    level = logging.getLevelNamesMapping()[settings.level.upper()]

    def tidy(_logger: Any, _level: str, entry: EventDict) -> EventDict:
        # Only where a library's words can be: blanking a weak password out of our own would give it away.
        for key in ("event", "exception") if "logger" in entry else ("exception",):
            if key in entry:
                entry[key] = without_secrets(str(entry[key]))
        entry["role"] = role
        return {key: entry[key] for key in (*_FIRST_KEYS, *entry) if key in entry}

    stamp: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    renderers: dict[str, Processor] = {
        "logfmt": structlog.processors.LogfmtRenderer(),
        "json": structlog.processors.JSONRenderer(),
    }
    handler = _StandardError()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[*stamp, structlog.stdlib.add_logger_name],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, tidy, renderers[settings.format]],
        )
    )
    handler.addFilter(_is_news)
    handler.addFilter(_WithoutRepeats())
    structlog.configure(
        processors=[*stamp, tidy, renderers[settings.format]],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),  # One write a line: two processes share the pipe.
    )
    least = logging.WARNING if library_warnings else logging.CRITICAL
    logging.basicConfig(level=level if level == logging.DEBUG else max(level, least), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # At DEBUG aiokafka logs every request, the SASL exchange included, and numba logs every bytecode that it compiles.
    for name in ("aiokafka.conn", "numba"):
        logging.getLogger(name).setLevel(max(logging.INFO, logging.getLogger().level))
