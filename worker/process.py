"""A worker process. Celery and the embedded pool differ only in how they start it and wake it."""

import faulthandler
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import structlog

from store import leases, presence
from store.database import DatabaseUnavailable
from worker.attempt import Attempt
from worker.background import Chores
from worker.checks import Check
from worker.settings import WorkerSettings

log = structlog.get_logger()

_SECONDS_BETWEEN_CHECKS = 0.1
_LONGEST_STALL_SECONDS = 60
_STANDARD_ERROR = 2


class Worker:
    """Make it once the numerical core is warm, and after any fork.

    `pool_is_draining` says whether its parent is stopping, and `can_be_woken` whether it should count as alive.
    """

    def __init__(
        self,
        settings: WorkerSettings,
        pool_is_draining: Callable[[], bool] = lambda: False,
        can_be_woken: Callable[[], Check] = lambda: Check(True),
    ) -> None:
        self.id = presence.new_worker_id(socket.gethostname(), os.getpid())
        self.database = settings.database()
        self.chores = Chores()
        self._settings = settings
        self._pool_is_draining = pool_is_draining
        self._got_sigterm = False
        self._can_be_woken = can_be_woken
        self._attempt: Attempt | None = None
        self._drain_deadline: float | None = None
        self.chores.every(settings.lease_seconds / 4, self._announce)
        self.chores.every(min(settings.lease_seconds / 4, 1), self._heartbeat)
        self.chores.every(_SECONDS_BETWEEN_CHECKS, self._watch)
        self.chores.every(settings.lease_seconds / 4, self._wind_dead_mans_switch)
        log.info("worker_ready", worker_id=self.id)

    def work(self, after_each: Callable[[leases.Lease], None] = lambda _: None) -> None:
        """Run jobs, in their turn, until none is waiting. It is for the main thread."""
        # A service manager sends SIGTERM to every process, and not just to the first. An idle one may simply exit.
        when_idle = signal.signal(signal.SIGTERM, self._note_sigterm)
        try:
            while not self._is_draining():
                if (lease := leases.claim(self.database, self.id, self._settings.lease_seconds)) is None:
                    break
                self._attempt = Attempt(self._settings, self.database, lease)
                self._attempt.run()
                self._attempt = None
                after_each(lease)
        except DatabaseUnavailable as error:
            # Once it is back, the sweep requeues what was not recorded, and wakes a worker.
            log.warning("database_unavailable", reason=str(error))
        finally:
            self._attempt = None
            signal.signal(signal.SIGTERM, when_idle)
        # A pool that is stopping dismisses its processes itself. One that is not will start another.
        if self._got_sigterm and not self._pool_is_draining():
            self.exit()

    def leave(self) -> None:
        """Hand back the job, if there is one, and stop counting as alive."""
        self.chores.stopping.set()
        with suppress(DatabaseUnavailable):
            if attempt := self._attempt:
                attempt.hand_back()
            presence.withdraw(self.database, self.id)

    def exit(self) -> NoReturn:
        """From any thread, and whatever the main one is doing."""
        try:
            self.leave()
        finally:
            os._exit(0)

    def _is_draining(self) -> bool:
        return self._got_sigterm or self._pool_is_draining()

    def _note_sigterm(self, *_: object) -> None:
        self._got_sigterm = True

    def _announce(self) -> None:
        if check := (Check(False) if self._is_draining() else self._can_be_woken()):
            presence.announce(self.database, self.id, self._settings.lease_seconds)
        else:
            presence.withdraw(self.database, self.id)
            if check.failure:
                presence.report_failure(self.database, check.failure)

    def _heartbeat(self) -> None:
        if attempt := self._attempt:
            attempt.renew()

    def _wind_dead_mans_switch(self) -> None:
        """The last resort against code that never lets these threads run: a timer outside Python ends the process."""
        patience = self._settings.lease_seconds + min(self._settings.max_job_seconds, _LONGEST_STALL_SECONDS)
        faulthandler.dump_traceback_later(patience, exit=True, file=_STANDARD_ERROR)

    def _watch(self) -> None:
        if attempt := self._attempt:
            attempt.enforce_limits()
            if self._is_draining():
                self._drain_deadline = self._drain_deadline or time.monotonic() + self._settings.drain_seconds
                if time.monotonic() > self._drain_deadline:
                    self.exit()
