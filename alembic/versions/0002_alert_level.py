"""A job's alert level, for listings to filter by."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("level", sa.Text(), nullable=True))
    has_level = sa.text("level IS NOT NULL")
    op.create_index(
        op.f("ix_jobs_organisation_level_number"),
        "jobs",
        ["organisation", "level", "number"],
        sqlite_where=has_level,
        postgresql_where=has_level,
    )
