"""A worker process of the embedded pool.

It reads its settings from the first line of its input, and then works once for each further line. On its output it
writes its id, the id of each job and batch that it has worked on, and an empty line whenever it falls idle.
"""

import os
import signal
import sys
from contextlib import suppress

from worker.logs import configure_logging
from worker.settings import WorkerSettings


def main() -> None:
    # Ctrl-C reaches every process of the terminal, and it is for the gateway to wind things down.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Keep the pipe to ourselves, so that a library that prints cannot write into it.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    settings = WorkerSettings.model_validate_json(sys.stdin.readline())
    configure_logging(settings.log_level)

    # Imported here, so that the numerical core loads with the signals and the output already in order.
    from models.runner import warm_up
    from worker.process import Worker

    warm_up()
    worker = Worker(settings)
    # Either pipe closes when the gateway has no more use for us, or has gone.
    with suppress(BrokenPipeError):
        print(worker.id, file=replies)
        while True:
            worker.work(lambda lease: print(lease.job_id, lease.batch_id or "", file=replies))
            print(file=replies)
            if not sys.stdin.readline():
                break
    worker.exit()


if __name__ == "__main__":
    main()
