"""`epikal worker`: a Celery node. Made once the numerical core is warm, it forks worker processes that start warm."""

import ctypes
import gc
import multiprocessing
import os
import socket

from celery import signals

from store.leases import Lease
from store.presence import workers_to_wake
from store.turns import POOL
from worker.distributed.broker import TASK, Broker, celery_app
from worker.housekeeping import keep_jobs_moving
from worker.process import Worker
from worker.settings import WorkerSettings

_SECONDS_BETWEEN_CHECKS = 0.1
_CONSUMER_SETTINGS = {
    # Together, these keep a message away from a busy node while another is idle.
    "task_acks_late": True,
    "worker_prefetch_multiplier": 1,
    "worker_enable_prefetch_count_reduction": False,
    # A job needs only the database, so it runs on while Redis is away, however long that is.
    "worker_cancel_long_running_tasks_on_connection_loss": False,
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "broker_channel_error_retry": True,
    "broker_transport_options": {
        "socket_timeout": 5,
        "socket_connect_timeout": 5,
        "socket_keepalive": True,
        # Acknowledge in memory. One that fails on its way to Redis keeps its slot, and the node never listens again.
        "ack_emulation": False,
    },
    # This subscription is also how a busy node finds out that Redis has gone.
    "worker_enable_remote_control": True,
    "worker_proc_alive_timeout": 60,
}


class Node:
    def __init__(self, settings: WorkerSettings, broker_url: str) -> None:
        self._settings = settings
        self._broker_url = broker_url
        # Shared with the forked processes. It has no lock, which one of them could die holding.
        self._draining = multiprocessing.RawValue(ctypes.c_bool, False)
        self._worker: Worker
        self._broker: Broker

    def run(self) -> int:
        """Work until SIGTERM, and give the exit code."""
        # The collector would write to every object, and so undo the sharing of memory between the processes.
        gc.freeze()
        app = celery_app(self._broker_url)
        app.conf.update(_CONSUMER_SETTINGS)
        app.set_default()

        def work() -> None:
            self._worker.work(self._wake_for_members)

        app.task(work, name=TASK)
        # With a receiver for this signal, Celery leaves our logging as it is.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        signals.worker_process_init.connect(self._start_process)
        signals.worker_process_shutdown.connect(self._end_process)
        signals.worker_shutting_down.connect(self._drain)
        node = app.Worker(
            hostname=f"epikal-{os.getpid()}@{socket.gethostname()}",
            concurrency=self._settings.workers,
            pool="prefork",
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        node.start()
        return int(node.exitcode or 0)

    def _start_process(self, **_: object) -> None:
        self._broker = broker = Broker(self._broker_url)
        self._worker = Worker(self._settings, lambda: self._draining.value, broker.check)
        parent = os.getppid()

        def exit_if_orphaned() -> None:
            if os.getppid() != parent:
                self._worker.exit()

        self._worker.chores.every(_SECONDS_BETWEEN_CHECKS, exit_if_orphaned)
        # Workers sweep as well as gateways, so that work goes on with either kind of process gone.
        keep_jobs_moving(self._worker.chores, self._settings, self._worker.database, broker.wake)
        broker.wake(1)

    def _wake_for_members(self, ended: Lease) -> None:
        if ended.role == POOL:
            self._broker.wake(workers_to_wake(self._worker.database))

    def _end_process(self, **_: object) -> None:
        self._worker.leave()

    def _drain(self, **_: object) -> None:
        self._draining.value = True
