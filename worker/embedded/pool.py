"""Keeps the embedded worker processes alive. Each has a thread and pipes of its own, so its death harms no other."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

import structlog

from store import leases, presence
from store.database import Database
from worker.background import Bell, Chores
from worker.settings import WorkerSettings

log = structlog.get_logger()

# -P keeps the current folder, which may have a `models` or `worker` of its own, off the path.
_COMMAND = (sys.executable, "-P", "-m", "worker.embedded.child")
_FOR_CHILDREN = set(WorkerSettings.model_fields) - {"webhook_hosts", "webhook_secret"}
_SECONDS_BETWEEN_STARTS = 0.5
_SECONDS_BETWEEN_CHECKS = 0.2


class EmbeddedPool:
    def __init__(self, settings: WorkerSettings, database: Database, announce: Callable[[str], None]) -> None:
        """`announce` is told the id of each job or batch that may have ended."""
        self._settings = settings
        self._database = database
        self._announce = announce
        self._bell = Bell(settings.workers)
        self._chores = Chores()
        self._children: dict[subprocess.Popen[bytes], str | None] = {}
        """With the worker's id, once it is warm."""
        for _ in range(settings.workers):
            self._chores.every(_SECONDS_BETWEEN_STARTS, self._keep_child)

    def wake(self, count: int) -> None:
        self._bell.ring(count)

    def checks(self) -> dict[str, bool]:
        # The table may still list the workers of a run that was killed.
        return {"workers": any(self._children.copy().values())}

    def drain(self) -> None:
        self._chores.stopping.set()
        for child in self._children.copy():
            child.terminate()

    def close(self) -> None:
        self.drain()
        for child in self._children.copy():
            try:
                child.wait(self._settings.drain_seconds + 3)
            except subprocess.TimeoutExpired:
                child.kill()
        self._chores.stop()

    def _keep_child(self) -> None:
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        child = subprocess.Popen(_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._children[child] = None
        with suppress(BrokenPipeError), child:
            if not self._chores.stopping.is_set():
                self._converse(child)
        worker_id = self._children.pop(child)
        if child.wait() != 0 and not self._chores.stopping.is_set():
            log.warning("worker_died", worker_id=worker_id, exit_code=child.returncode)
        if worker_id:
            presence.withdraw(self._database, worker_id)
            self.wake(len(leases.sweep(self._database, worker_id)))

    def _converse(self, child: subprocess.Popen[bytes]) -> None:
        """Returns when the child has died, or is idle and no longer wanted."""
        assert child.stdin and child.stdout
        child.stdin.write(self._settings.model_dump_json(include=_FOR_CHILDREN).encode() + b"\n")
        child.stdin.flush()
        self._children[child] = child.stdout.readline().decode().strip() or None
        for line in child.stdout:
            for subject_id in line.decode().split():
                self._announce(subject_id)
            if line.isspace():
                while not self._bell.answer(_SECONDS_BETWEEN_CHECKS):
                    if self._chores.stopping.is_set() or child.poll() is not None:
                        return
                child.stdin.write(b"\n")
                child.stdin.flush()
