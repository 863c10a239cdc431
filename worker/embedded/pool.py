"""Keeps the embedded worker processes alive. Each has a thread and pipes of its own, so its death harms no other."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

import structlog

from store import leases, presence
from store.database import Database
from store.turns import POOL
from worker.background import Bell, Chores
from worker.checks import Check
from worker.embedded.messages import CANNOT_START, DRAIN, WORK
from worker.settings import WorkerSettings

log = structlog.get_logger()

# -P keeps the current folder, which may have a `models` or `worker` of its own, off the path.
_COMMAND = (sys.executable, "-P", "-m", "worker.embedded.child")
_FOR_CHILDREN = set(WorkerSettings.model_fields) - {"webhook_hosts", "webhook_secret"}
_SECONDS_BETWEEN_STARTS = 0.5
# The cause may pass, as a lack of memory does. But each try costs seconds of work, and a stack trace in the log.
_MOST_SECONDS_BETWEEN_TRIES = 300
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
        self._failure: str | None = None
        self._pause = _SECONDS_BETWEEN_STARTS
        for _ in range(settings.workers):
            self._chores.every(_SECONDS_BETWEEN_STARTS, self._keep_child)

    def wake(self, count: int) -> None:
        self._bell.ring(count)

    def checks(self) -> dict[str, Check]:
        # The table may still list the workers of a run that was killed.
        return {"workers": Check(any(self._children.copy().values()), self._failure)}

    def drain(self) -> None:
        if self._chores.stopping.is_set():
            return
        self._chores.stopping.set()
        for child, worker_id in self._children.copy().items():
            if worker_id is None:
                child.terminate()
            else:
                # Not by `terminate`, which on Windows would end its job at once. The pipe may have closed already.
                with suppress(OSError, ValueError):
                    _send(child, DRAIN)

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
        try:
            child = subprocess.Popen(_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        except OSError as error:
            self._note_failure(f"Its process could not be made: {error.strerror}")
            return
        self._children[child] = reason = None
        # Windows reports a closed pipe as a plain OSError.
        with suppress(OSError), child:
            if not self._chores.stopping.is_set():
                reason = self._converse(child)
        worker_id, exit_code = self._children.pop(child), child.wait()
        is_wanted = not self._chores.stopping.is_set()
        if worker_id:
            if exit_code and is_wanted:
                log.warning("worker_died", worker_id=worker_id, exit_code=exit_code)
            presence.withdraw(self._database, worker_id)
            self.wake(len(leases.sweep(self._database, worker_id)))
        elif is_wanted:
            self._note_failure(reason or f"Its process ended with code {exit_code} while it warmed up")

    def _note_failure(self, reason: str) -> None:
        self._failure, self._pause = reason, min(2 * self._pause, _MOST_SECONDS_BETWEEN_TRIES)
        log.error("worker_cannot_start", reason=reason, retry_in=self._pause)
        self._chores.stopping.wait(self._pause)

    def _converse(self, child: subprocess.Popen[bytes]) -> str | None:
        """Returns when the child has died, or is idle and no longer wanted. Gives its reason, if it could not start."""
        assert child.stdout
        _send(child, self._settings.model_dump_json(include=_FOR_CHILDREN).encode() + b"\n")
        greeting = child.stdout.readline().decode().strip()
        if not greeting or greeting.startswith(CANNOT_START):
            return greeting.removeprefix(CANNOT_START)
        self._children[child] = greeting
        self._failure, self._pause = None, _SECONDS_BETWEEN_STARTS
        for line in child.stdout:
            words = line.decode().split()
            for subject_id in words[:2]:
                self._announce(subject_id)
            if words[2:] == [POOL]:
                self.wake(self._settings.workers)
            if line.isspace() and not self._wake_when_wanted(child):
                break
        return None

    def _wake_when_wanted(self, child: subprocess.Popen[bytes]) -> bool:
        while not self._chores.stopping.is_set() and child.poll() is None:
            if self._bell.answer(_SECONDS_BETWEEN_CHECKS):
                _send(child, WORK)
                return True
        return False


def _send(child: subprocess.Popen[bytes], line: bytes) -> None:
    assert child.stdin
    child.stdin.write(line)
    child.stdin.flush()
