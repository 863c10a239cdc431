"""Monitors, with their files, runs and forecasts."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def _table(name: str, *parts: Any) -> None:
    op.create_table(
        name,
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        *parts,
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f(f"pk_{name}")),
    )


def _refers(table: str, column: str, target: str, ondelete: str = "CASCADE") -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [target], name=op.f(f"fk_{table}_{column}"), ondelete=ondelete)


def _index(table: str, *columns: str) -> None:
    op.create_index(op.f(f"ix_{table}_{'_'.join(columns)}"), table, list(columns))


def upgrade() -> None:
    op.add_column("datasets", sa.Column("hints", sa.JSON(), nullable=True))
    op.add_column("datasets", sa.Column("monitor_id", sa.Text(), nullable=True))
    op.add_column("results", sa.Column("trimmed_at", sa.DateTime(timezone=True), nullable=True))
    _table(
        "monitors",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("organisation", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("plan", sa.JSON(), nullable=False),
        sa.Column("webhook_url", sa.Text(), nullable=True),
        sa.Column("only_new_alerts", sa.Boolean(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.UniqueConstraint("id", name=op.f("uq_monitors_id")),
    )
    _index("monitors", "organisation", "number")
    _table(
        "monitor_uploads",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("monitor_id", sa.Text(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("cells", sa.BigInteger(), nullable=False),
        sa.Column("reading", sa.JSON(), nullable=False),
        sa.UniqueConstraint("id", name=op.f("uq_monitor_uploads_id")),
        _refers("monitor_uploads", "monitor_id", "monitors.id"),
    )
    _index("monitor_uploads", "monitor_id")
    op.create_table(
        "monitor_snapshots",
        sa.Column("upload_id", sa.Text(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("upload_id", name=op.f("pk_monitor_snapshots")),
        _refers("monitor_snapshots", "upload_id", "monitor_uploads.id"),
    )
    _table(
        "monitor_runs",
        sa.Column("monitor_id", sa.Text(), nullable=False),
        sa.Column("upload_id", sa.Text(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("batch_id", sa.Text(), nullable=True),
        sa.Column("dataset_id", sa.Text(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("is_trimmed", sa.Boolean(), nullable=False),
        sa.Column("changes", sa.JSON(), nullable=False),
        sa.Column("standing", sa.JSON(), nullable=True),
        sa.UniqueConstraint("batch_id", name=op.f("uq_monitor_runs_batch_id")),
        _refers("monitor_runs", "monitor_id", "monitors.id"),
        _refers("monitor_runs", "upload_id", "monitor_uploads.id"),
        _refers("monitor_runs", "batch_id", "batches.id", "SET NULL"),
    )
    _index("monitor_runs", "monitor_id")
    _index("monitor_runs", "upload_id")
    op.create_table(
        "monitor_forecasts",
        sa.Column("run_number", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.Column("warm_start", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("run_number", "place", name=op.f("pk_monitor_forecasts")),
        _refers("monitor_forecasts", "run_number", "monitor_runs.number"),
    )
