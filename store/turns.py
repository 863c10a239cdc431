"""Places in line. A batch's members are parked beyond its end until their first stage, if any, has ended."""

from sqlalchemy import Connection, func, select

from store.tables import jobs

POOL = "pool"
"""The role of the auxiliary job that a batch's members wait for."""
PARKED = 2**62
"""No turn in line comes near it, and the index on turns keeps a claim from reading past it."""

IS_PARKED = jobs.c.turn >= PARKED
IS_IN_LINE = (jobs.c.status == "queued") & (jobs.c.turn < PARKED)
HEAD_OF_LINE = select(func.coalesce(func.min(jobs.c.turn), 0)).where(IS_IN_LINE)


def join_line(connection: Connection, batch_id: str) -> None:
    """As if they had been submitted now, in their order."""
    head = connection.execute(HEAD_OF_LINE).scalar_one()
    connection.execute(
        jobs.update().where(jobs.c.batch_id == batch_id, IS_PARKED).values(turn=jobs.c.turn - (PARKED - head))
    )
