"""Threads for the chores that go on beside the main work."""

import threading
from collections.abc import Callable

import structlog

from store.database import DatabaseUnavailable

log = structlog.get_logger()


class Chores:
    """Runs each chore again and again in a thread of its own. An error costs a chore one round, never its thread."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def every(self, seconds: float, chore: Callable[[], object]) -> None:
        """The first round starts at once."""
        thread = threading.Thread(target=self._repeat, args=(seconds, chore), name=chore.__name__, daemon=True)
        self._threads.append(thread)
        thread.start()

    def stop(self) -> None:
        """Wait for the rounds that are under way."""
        self.stopping.set()
        for thread in self._threads:
            thread.join()

    def _repeat(self, seconds: float, chore: Callable[[], object]) -> None:
        was_cut_off = False
        while not self.stopping.is_set():
            try:
                chore()
                was_cut_off = False
            except DatabaseUnavailable as error:
                if not was_cut_off:
                    log.warning("database_unavailable", chore=chore.__name__, reason=str(error))
                was_cut_off = True
            except Exception:
                log.exception("chore_failed", chore=chore.__name__)
            self.stopping.wait(seconds)


class Bell:
    """Counts the workers that are wanted, for threads that wait to fetch one."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._rings = 0
        self._changed = threading.Condition()

    def ring(self, times: int) -> None:
        with self._changed:
            self._rings = min(self._rings + times, self._most)
            self._changed.notify(times)

    def answer(self, timeout: float | None) -> bool:
        """Take one ring. False if none came in time."""
        with self._changed:
            rang = self._changed.wait_for(lambda: self._rings > 0, timeout)
            self._rings -= rang
            return rang
