"""Prometheus metrics. Those of jobs come from the database, so every gateway reports the same for all workers."""

from collections.abc import Iterator
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from store import statistics
from store.database import Database, DatabaseUnavailable


class Metrics:
    def __init__(self, database: Database) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(_Jobs(database))
        self._requests = Counter(
            "epikal_http_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "epikal_http_request_seconds", "Time to answer, with any wait.", ["method", "route"], registry=registry
        )

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        # Callers choose the method, and must not be able to make a new series with each request.
        method = method if method in HTTPMethod.__members__ else "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)


class _Jobs(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        try:
            figures = statistics.read(self._database)
        except DatabaseUnavailable:
            figures = None
        yield GaugeMetricFamily("epikal_database_up", "1 if the database answered.", figures is not None)
        if figures is None:
            return
        yield GaugeMetricFamily("epikal_jobs_queued", "Jobs waiting for a worker.", figures.queued)
        yield GaugeMetricFamily("epikal_jobs_running", "Jobs being run.", figures.running)
        yield GaugeMetricFamily(
            "epikal_oldest_queued_job_seconds", "Age of the oldest waiting job.", figures.oldest_queued_seconds
        )
        yield GaugeMetricFamily("epikal_live_workers", "Workers that are warmed up and alive.", figures.live_workers)
        yield GaugeMetricFamily("epikal_webhooks_pending", "Webhooks yet to be delivered.", figures.pending_webhooks)
        outcomes = CounterMetricFamily("epikal_jobs_ended", "Jobs that have ended.", labels=["kind", "status"])
        durations = HistogramMetricFamily("epikal_job_seconds", "Time from start to end.", labels=["kind", "status"])
        for group in figures.durations:
            outcomes.add_metric([group.kind, group.status], group.jobs)
            buckets = [(floatToGoString(bound), count) for bound, count in group.buckets]  # type: ignore[no-untyped-call]
            durations.add_metric([group.kind, group.status], buckets, group.seconds)
        yield outcomes
        yield durations
