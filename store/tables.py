"""The schema. A change here needs a migration in `alembic/versions`; a test compares the two."""

from datetime import datetime
from typing import Literal, get_args
from uuid import uuid4

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from store.clock import Instant, now

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")
# The fields of a job's summary that are also columns, for listings to filter by.
NUMERIC_FIGURES = ("mape", "rmse", "log_likelihood", "r0", "rt", "probability_above_one")
TEXT_FIGURES = ("verdict", "trend", "level")

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

_Document = JSON(none_as_null=True)


def new_id() -> str:
    return str(uuid4())


def _number() -> Column[int]:
    """The order of arrival, which pages are cut by. SQLite only counts by itself in a column of type INTEGER."""
    return Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def _organisation(primary_key: bool = False) -> Column[str]:
    return Column("organisation", Text, nullable=False, primary_key=primary_key)


def _created_at() -> Column[datetime]:
    return Column("created_at", Instant, nullable=False, default=now())


def _part_of(parent: str) -> ForeignKey:
    return ForeignKey(parent, ondelete="CASCADE")


def _figure_index(name: str) -> Index:
    """It leaves out the jobs that lack the figure, so it costs nothing until a job has ended."""
    has_figure = text(f"{name} IS NOT NULL")
    return Index(None, "organisation", name, "number", sqlite_where=has_figure, postgresql_where=has_figure)


api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    _organisation(),
    Column("name", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("read_only", Boolean, nullable=False),
    _created_at(),
    Column("revoked_at", Instant),
)

organisations = Table(
    "organisations",
    metadata,
    _organisation(primary_key=True),
    Column("webhook_secret", Text),
    Column("max_stored_bytes", BigInteger),
)

stored_models = Table(
    "stored_models",
    metadata,
    _organisation(primary_key=True),
    Column("name", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("definition", _Document, nullable=False),
    _created_at(),
)

datasets = Table(
    "datasets",
    metadata,
    _number(),
    Column("id", Text, nullable=False, unique=True),
    _organisation(),
    Column("name", Text),
    Column("reading", _Document, nullable=False),
    _created_at(),
    Column("times", _Document, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Column("peers", LargeBinary),
    Column("hints", _Document),
    # Set on the dataset of a monitor's run, which is not listed.
    Column("monitor_id", Text),
    Index(None, "organisation", "number"),
)

dataset_places = Table(
    "dataset_places",
    metadata,
    Column("dataset_id", Text, _part_of("datasets.id"), primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("code", Text),
    Column("level", Text),
    Column("parent", Text),
    Column("has_parts", Boolean, nullable=False),
    Column("population", Double),
    Column("total", Double),
    Column("reported", Integer, nullable=False),
    Column("counts", LargeBinary, nullable=False),
    Column("org_unit", Text),
    Column("others", LargeBinary),
    Column("reports", LargeBinary),
)

batches = Table(
    "batches",
    metadata,
    _number(),
    Column("id", Text, nullable=False, unique=True),
    _organisation(),
    Column("dataset_id", Text),
    Column("labels", _Document, nullable=False),
    Column("webhook_url", Text),
    Column("total", Integer, nullable=False),
    Column("succeeded", Integer, nullable=False, default=0),
    Column("failed", Integer, nullable=False, default=0),
    Column("cancelled", Integer, nullable=False, default=0),
    # Its jobs that have a `role`. It waits for them, but does not count them among its own.
    Column("auxiliary", Integer, nullable=False, server_default="0"),
    Column("auxiliary_ended", Integer, nullable=False, server_default="0"),
    Column("outcome", Text),
    _created_at(),
    Column("finished_at", Instant),
    CheckConstraint("succeeded + failed + cancelled <= total", name="each_job_ends_once"),
    Index(None, "organisation", "number"),
)

jobs = Table(
    "jobs",
    metadata,
    _number(),
    Column("id", Text, nullable=False, unique=True),
    _organisation(),
    Column("kind", Text, nullable=False),
    Column("model", Text, nullable=False),
    Column("labels", _Document, nullable=False),
    Column("batch_id", Text, _part_of("batches.id")),
    # What an auxiliary job does for its batch, such as fitting the whole area. Null for every other job.
    Column("role", Text),
    Column("dataset_id", Text),
    Column("place", Text),
    # Where the observations came from, for exports that hand periods and places back as they were given.
    Column("origin", _Document),
    Column("webhook_url", Text),
    Column("status", Text, nullable=False),
    Column("turn", BigInteger, nullable=False),
    Column("progress", Double, nullable=False, default=0),
    Column("attempts", Integer, nullable=False, default=0),
    Column("lost_attempts", Integer, nullable=False, default=0),
    Column("worker_id", Text),
    Column("lease_expires_at", Instant),
    Column("summary", _Document),
    Column("error", _Document),
    *(Column(name, Double) for name in NUMERIC_FIGURES),
    *(Column(name, Text) for name in TEXT_FIGURES),
    _created_at(),
    Column("started_at", Instant),
    Column("finished_at", Instant),
    CheckConstraint(f"status IN {get_args(Status)}", name="known_status"),
    CheckConstraint("(status = 'running') = (lease_expires_at IS NOT NULL)", name="leased_while_running"),
    CheckConstraint(f"(status IN {UNFINISHED}) = (finished_at IS NULL)", name="dated_when_ended"),
    CheckConstraint("(status = 'failed') = (error IS NOT NULL)", name="failure_has_a_reason"),
    Index(None, "status", "turn", "number"),
    Index(None, "finished_at"),
    Index(None, "batch_id", "organisation", "number"),
    Index(None, "organisation", "number"),
    *(Index(None, "organisation", name, "number") for name in ("status", "kind", "model", "place")),
    Index(None, "organisation", "created_at", "number"),
    *map(_figure_index, NUMERIC_FIGURES + TEXT_FIGURES),
)

job_labels = Table(
    "job_labels",
    metadata,
    Column("job_number", BigInteger, _part_of("jobs.number"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
    _organisation(),
    Index(None, "organisation", "name", "value", "job_number"),
)

# Requests and results are large and never change, so they stay out of the row that every heartbeat rewrites.
# Each is `packed`, with an empty `document`. Version 0.1.0 wrote only the `document`.
job_requests = Table(
    "job_requests",
    metadata,
    Column("job_id", Text, _part_of("jobs.id"), primary_key=True),
    Column("document", _Document, nullable=False),
    Column("packed", LargeBinary),
)

results = Table(
    "results",
    metadata,
    Column("job_id", Text, _part_of("jobs.id"), primary_key=True),
    Column("format_version", Integer, nullable=False),
    Column("document", Text, nullable=False),
    Column("packed", LargeBinary),
    # When it was cut down to its forecasts, as an old run of a monitor is. Its request went then too.
    Column("trimmed_at", Instant),
)

monitors = Table(
    "monitors",
    metadata,
    _number(),
    Column("id", Text, nullable=False, unique=True),
    _organisation(),
    Column("name", Text, nullable=False),
    Column("plan", _Document, nullable=False),
    Column("webhook_url", Text),
    Column("only_new_alerts", Boolean, nullable=False),
    Column("version", Integer, nullable=False, default=0),
    _created_at(),
    Index(None, "organisation", "number"),
)

monitor_uploads = Table(
    "monitor_uploads",
    metadata,
    _number(),
    Column("id", Text, nullable=False, unique=True),
    Column("monitor_id", Text, _part_of("monitors.id"), nullable=False, index=True),
    Column("as_of", Date, nullable=False),
    Column("digest", Text, nullable=False),
    Column("name", Text),
    Column("cells", BigInteger, nullable=False),
    Column("reading", _Document, nullable=False),
    _created_at(),
)

monitor_snapshots = Table(
    "monitor_snapshots",
    metadata,
    Column("upload_id", Text, _part_of("monitor_uploads.id"), primary_key=True),
    Column("packed", LargeBinary, nullable=False),
)

monitor_runs = Table(
    "monitor_runs",
    metadata,
    _number(),
    Column("monitor_id", Text, _part_of("monitors.id"), nullable=False, index=True),
    Column("upload_id", Text, _part_of("monitor_uploads.id"), nullable=False, index=True),
    Column("as_of", Date, nullable=False),
    # The record and the changes outlive the batch.
    Column("batch_id", Text, ForeignKey("batches.id", ondelete="SET NULL"), unique=True),
    Column("dataset_id", Text, nullable=False),
    Column("basis", Text, nullable=False),
    Column("is_trimmed", Boolean, nullable=False, default=False),
    Column("changes", _Document, nullable=False),
    # Which places are on alert, and which are not reporting. Null until the run has ended.
    Column("standing", _Document),
    _created_at(),
)

monitor_forecasts = Table(
    "monitor_forecasts",
    metadata,
    Column("run_number", BigInteger, _part_of("monitor_runs.number"), primary_key=True),
    Column("place", Text, primary_key=True),
    Column("job_id", Text, nullable=False),
    Column("packed", LargeBinary, nullable=False),
    Column("warm_start", LargeBinary),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    _organisation(primary_key=True),
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("job_id", Text, _part_of("jobs.id"), index=True),
    Column("batch_id", Text, _part_of("batches.id"), index=True),
    _created_at(),
    CheckConstraint("(job_id IS NULL) <> (batch_id IS NULL)", name="one_subject"),
)

webhook_deliveries = Table(
    "webhook_deliveries",
    metadata,
    Column("id", Text, primary_key=True),
    _organisation(),
    Column("job_id", Text, _part_of("jobs.id")),
    Column("batch_id", Text, _part_of("batches.id")),
    Column("url", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("attempts", Integer, nullable=False, default=0),
    # Null once it is delivered or given up.
    Column("next_attempt_at", Instant, index=True),
    Column("delivered_at", Instant),
    Column("last_error", Text),
    _created_at(),
    UniqueConstraint("job_id"),
    UniqueConstraint("batch_id"),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    _created_at(),
    Column("expires_at", Instant, nullable=False),
    Column("failure", Text),
)

# Running totals for the metrics, which must not fall when jobs are erased, nor cost a scan of every job.
job_totals = Table(
    "job_totals",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("status", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
