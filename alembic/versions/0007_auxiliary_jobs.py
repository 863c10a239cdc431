"""Jobs that serve a batch without being among its members."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("role", sa.Text(), nullable=True))
    op.add_column("batches", sa.Column("auxiliary", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("batches", sa.Column("auxiliary_ended", sa.Integer(), nullable=False, server_default="0"))
