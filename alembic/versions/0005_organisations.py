"""An organisation's own webhook secret and quota, and why a worker could not start."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "organisations",
        sa.Column("organisation", sa.Text(), nullable=False),
        sa.Column("webhook_secret", sa.Text(), nullable=True),
        sa.Column("max_stored_bytes", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("organisation", name=op.f("pk_organisations")),
    )
    op.add_column("workers", sa.Column("failure", sa.Text(), nullable=True))
