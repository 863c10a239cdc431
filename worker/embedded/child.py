"""A worker process of the embedded pool. `messages` describes what it reads and writes."""

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import IO, TYPE_CHECKING

from worker.background import Bell
from worker.embedded.messages import CANNOT_START, DRAIN
from worker.logs import configure_logging, describe_failure
from worker.settings import WorkerSettings

if TYPE_CHECKING:
    from worker.process import Worker


def main() -> None:
    # Ctrl-C reaches every process of the terminal, and it is for the gateway to wind things down.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    orders, replies = _take_pipes()
    draining, bell = threading.Event(), Bell(1)
    try:
        worker = _start(WorkerSettings.model_validate_json(orders.readline()), draining)
    except Exception as error:
        print(CANNOT_START + describe_failure(error), file=replies)
        sys.exit(1)

    def follow_orders() -> None:
        with suppress(OSError):
            for order in orders:
                if order == DRAIN:
                    draining.set()
                else:
                    bell.ring(1)
        worker.exit()

    threading.Thread(target=follow_orders, daemon=True).start()
    # Windows reports a closed pipe as a plain OSError.
    with suppress(OSError):
        print(worker.id, file=replies)
        while True:
            worker.work(lambda lease: print(lease.job_id, lease.batch_id or "", lease.role or "", file=replies))
            print(file=replies)
            bell.answer(timeout=None)
    worker.exit()


def _take_pipes() -> tuple[IO[bytes], IO[str]]:
    """Keep them from libraries: one may print, and on Windows loading one waits for any read of standard input."""
    orders = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1, encoding="utf-8", errors="replace")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, sys.stdin.fileno())
    os.close(nothing)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return orders, replies


def _start(settings: WorkerSettings, draining: threading.Event) -> "Worker":
    configure_logging(settings.log_level)
    # Imported here, so that the numerical core loads with the signals and the pipes already in order.
    from models.runner import warm_up
    from worker.process import Worker

    warm_up()
    return Worker(settings, draining.is_set)


if __name__ == "__main__":
    main()
