"""One line for each event, on standard error: JSON, or plain text when that is a terminal."""

import logging
import sys
import textwrap

import structlog
from structlog.typing import Processor

# At the level `info`, these repeat our own events or quote addresses that may hold a secret.
_TALKATIVE = ("alembic", "celery", "httpcore", "httpx", "kombu", "matplotlib", "numba")
_LONGEST_REASON = 300


def configure_logging(level: str) -> None:
    """Send our events and the libraries' through the same format."""
    enrich: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*enrich, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )
    render: Processor = structlog.processors.JSONRenderer()
    if sys.stderr.isatty():
        render = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
    handler = logging.StreamHandler()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(processor=render, foreign_pre_chain=enrich))
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.getLogger().level))


def describe_failure(error: Exception) -> str:
    """Log the stack trace of a worker that cannot start, and give the one line that /readyz shows."""
    structlog.get_logger().error("worker_start_crashed", exc_info=error)
    return textwrap.shorten(f"{type(error).__name__}: {error}", _LONGEST_REASON)
