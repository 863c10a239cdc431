"""One run of one job: computing it, holding it to its limits, and recording how it ended."""

import os
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import psutil
import structlog

from models import runner
from models.errors import JobFailure
from store import leases
from store.database import Database, DatabaseUnavailable
from store.turns import POOL
from worker.issuing import issued_forecast
from worker.pooling import lend
from worker.settings import WorkerSettings

_Done = TypeVar("_Done")

# A job that does not come up for air within this time is inside compiled code, and only ending the process stops it.
_SECONDS_TO_STOP = 2
_SECONDS_BETWEEN_WRITES = 0.5


class _Stopped(BaseException):
    """Unwinds a job whose outcome is already settled. No `except Exception` in the mathematics can swallow it."""


class Attempt:
    """`run` is for the main thread, and the other methods for threads that watch over it."""

    def __init__(self, settings: WorkerSettings, database: Database, lease: leases.Lease) -> None:
        self._settings = settings
        self._database = database
        self._lease = lease
        self._log = structlog.get_logger().bind(job_id=lease.job_id, attempt=lease.attempt)
        self._started = time.monotonic()
        self._is_prepared = False
        self._memory_before = 0.0
        self._progress = 0.0
        self._stopped_at: float | None = None
        self._is_computing = True
        self._verdict = threading.Lock()

    def run(self) -> None:
        self._log.info("job_started")
        try:
            outcome = self._compute()
            issued = issued_forecast(outcome.result) if self._lease.is_monitored else None
        except _Stopped:
            self._log.info("job_stopped")
        except DatabaseUnavailable:
            # That is no fault of the job, which runs again once its lease has run out.
            raise
        except JobFailure as failure:
            self._fail(failure)
        except MemoryError:
            self._fail(JobFailure("memory_limit", "The worker ran out of memory. Use fewer members, states or times."))
        except Exception:
            self._log.exception("job_crashed")
            message = "The job met a fault in epikal itself. The operator's log has the details, under this job's id."
            self._fail(JobFailure("internal_error", message))
        else:
            documents = outcome.result, outcome.summary, issued
            self._record("job_succeeded", lambda: leases.succeed(self._database, self._lease, *documents))

    def renew(self) -> None:
        if not leases.renew(self._database, self._lease, self._settings.lease_seconds, self._progress):
            self._stop()

    def enforce_limits(self) -> None:
        seconds, megabytes = self._settings.max_job_seconds, self._settings.max_job_megabytes
        with self._verdict:
            if not self._is_computing or not self._is_prepared:
                return
            if _resident_megabytes() - self._memory_before > megabytes:
                self._end_process(_past_limit("memory_limit", "max_job_megabytes", megabytes))
            elif self._stopped_at is not None:
                if time.monotonic() - self._stopped_at > _SECONDS_TO_STOP:
                    self._end_process()
            elif time.monotonic() - self._started > seconds:
                self._stop()
                self._fail(_past_limit("time_limit", "max_job_seconds", seconds))

    def hand_back(self) -> None:
        """Let another worker have the job. This process is about to end."""
        if leases.release(self._database, self._lease):
            self._log.info("job_handed_back")

    def _compute(self) -> runner.Outcome:
        try:
            runner.prepare(self._lease.request)
            self._started, self._memory_before, self._is_prepared = time.monotonic(), _resident_megabytes(), True
            if self._lease.role == POOL:
                return self._persist(lambda: lend(self._database, self._lease, self._report))
            return runner.run(self._lease.request, self._report)
        finally:
            with self._verdict:
                self._is_computing = False

    def _report(self, fraction: float) -> None:
        if self._stopped_at is not None:
            raise _Stopped
        if fraction > self._progress:
            self._progress = min(float(fraction), 1)

    def _stop(self) -> None:
        self._stopped_at = self._stopped_at or time.monotonic()

    def _end_process(self, failure: JobFailure | None = None) -> None:
        """The pool starts another."""
        try:
            # One try only, since the job goes on taking memory.
            if failure and leases.fail(self._database, self._lease, failure.code, failure.message):
                self._log.info("job_failed", code=failure.code)
            self._log.warning("ending_process_to_stop_job")
        finally:
            os._exit(1)

    def _fail(self, failure: JobFailure) -> None:
        code, message = failure.code, failure.message
        self._record("job_failed", lambda: leases.fail(self._database, self._lease, code, message), code=code)

    def _record(self, event: str, write: Callable[[], bool], **details: str) -> None:
        try:
            is_recorded = self._persist(write)
        except Exception:
            self._log.exception("outcome_not_stored")
            message = "The job ran, but its outcome could not be stored. Ask the operator to check the database."
            leases.abandon(self._database, self._lease, "result_not_stored", message)
        else:
            seconds = round(time.monotonic() - self._started, 4)
            self._log.info(event if is_recorded else "outcome_discarded", seconds=seconds, **details)

    def _persist(self, write: Callable[[], _Done]) -> _Done:
        """Sit out a restart of the database rather than compute the job again."""
        deadline = time.monotonic() + self._settings.lease_seconds
        while True:
            try:
                return write()
            except DatabaseUnavailable:
                if time.monotonic() > deadline:
                    raise
                time.sleep(_SECONDS_BETWEEN_WRITES)


def _resident_megabytes() -> float:
    return float(psutil.Process().memory_info().rss / 2**20)


def _past_limit(code: str, setting: str, allowed: float) -> JobFailure:
    return JobFailure(
        code,
        f"The job went past the limit {setting} of {allowed:,g}. Use fewer members, runs, grid cells or times. "
        f"An operator can raise EPIKAL_{setting.upper()}.",
    )
