"""The health check of a worker's container. It passes if a worker on this host is warm and can be woken."""

import socket
import sys

from store import presence
from worker.settings import WorkerSettings

if __name__ == "__main__":
    sys.exit(0 if presence.has_worker_on(WorkerSettings().database(), socket.gethostname()) else 1)
