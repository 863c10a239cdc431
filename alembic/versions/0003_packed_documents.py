"""Requests and results are stored packed. The rows that exist stay as they are."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("job_requests", sa.Column("packed", sa.LargeBinary(), nullable=True))
    op.add_column("results", sa.Column("packed", sa.LargeBinary(), nullable=True))
