"""The gateway's side of the workers: waking them, hearing when a job ends, and the chores that run beside them."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

from store import endings, presence
from store.database import Database, DatabaseUnavailable
from worker.background import Chores
from worker.checks import Check
from worker.embedded.pool import EmbeddedPool
from worker.housekeeping import keep_jobs_moving, keep_tidy
from worker.settings import WorkerSettings
from worker.webhooks import keep_delivering

# An ending is normally announced. Looking now and then covers one that was not, such as another gateway's on SQLite.
_SECONDS_BETWEEN_LOOKS = 1


class _Workers(Protocol):
    def wake(self, count: int) -> None: ...
    def checks(self) -> dict[str, Check]: ...
    def drain(self) -> None: ...
    def close(self) -> None: ...


class _Ending(Protocol):
    @property
    def has_ended(self) -> bool: ...


_Subject = TypeVar("_Subject", bound=_Ending)


class Dispatcher:
    """Starts its threads, and the embedded workers if there is no broker, when it is made."""

    def __init__(self, settings: WorkerSettings, database: Database) -> None:
        self._database = database
        self._waiters: dict[str, set[Callable[[], object]]] = {}
        self._is_draining = False
        self._workers = _start_workers(settings, database, self.announce)
        self._chores = Chores()
        keep_jobs_moving(self._chores, settings, database, self.wake)
        keep_tidy(self._chores, settings, database)
        keep_delivering(self._chores, settings, database)
        if not database.is_sqlite:
            self._chores.every(1, self._listen)

    def wake(self, jobs: int = 1) -> None:
        """Say that this many jobs have been committed. It never blocks and never fails."""
        self._workers.wake(jobs)

    def announce(self, subject_id: str) -> None:
        """Have those who wait for this job or batch look at it again. Any thread may call it."""
        for nudge in tuple(self._waiters.get(subject_id, ())):
            nudge()

    async def until_ended(
        self, subject_id: str, read: Callable[[], _Subject | None], seconds: float
    ) -> _Subject | None:
        """What `read` gives once the job or batch has ended or gone, or the time is up. `read` runs in a thread."""
        loop, changed = asyncio.get_running_loop(), asyncio.Event()
        deadline = loop.time() + seconds

        def nudge() -> None:
            loop.call_soon_threadsafe(changed.set)

        self._waiters.setdefault(subject_id, set()).add(nudge)
        try:
            while True:
                changed.clear()
                subject = await asyncio.to_thread(read)
                if subject is None or subject.has_ended or self._is_draining or loop.time() >= deadline:
                    return subject
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(min(deadline, loop.time() + _SECONDS_BETWEEN_LOOKS)):
                        await changed.wait()
        finally:
            self._waiters[subject_id].discard(nudge)
            if not self._waiters[subject_id]:
                del self._waiters[subject_id]

    def checks(self) -> dict[str, Check]:
        """Whether the `database`, the `workers` and any `broker` are there. A job would run now if all are."""
        own = self._workers.checks()
        try:
            is_manned = presence.live_workers(self._database) > 0
            workers = own.get("workers", Check(True, None if is_manned else presence.last_failure(self._database)))
        except DatabaseUnavailable:
            return own | {"database": Check(False), "workers": Check(False)}
        return own | {"database": Check(True), "workers": Check(is_manned and workers.passed, workers.failure)}

    def drain(self) -> None:
        """Answer those who wait, and start no more jobs here. It does not block, so a signal handler may call it."""
        self._is_draining = True
        self._workers.drain()

    def close(self) -> None:
        """Block until the running jobs have ended or been handed back."""
        self.drain()
        self._chores.stopping.set()
        self._workers.close()
        self._chores.stop()

    def _listen(self) -> None:
        endings.listen(self._database, self.announce, self._chores.stopping.is_set)


def _start_workers(settings: WorkerSettings, database: Database, announce: Callable[[str], None]) -> _Workers:
    if settings.broker_url is None:
        return EmbeddedPool(settings, database, announce)
    # Celery takes time and memory to import, which the embedded default need not spend.
    from worker.distributed.broker import Broker

    return Broker(settings.broker_url)
