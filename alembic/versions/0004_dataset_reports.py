"""A dataset keeps its dates of report, its other columns of numbers, and the DHIS2 ids of its places."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("peers", sa.LargeBinary(), nullable=True))
    op.add_column("dataset_places", sa.Column("others", sa.LargeBinary(), nullable=True))
    op.add_column("dataset_places", sa.Column("reports", sa.LargeBinary(), nullable=True))
    op.add_column("dataset_places", sa.Column("org_unit", sa.Text(), nullable=True))
