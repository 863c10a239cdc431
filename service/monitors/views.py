"""Monitors as the API shows them."""

from datetime import date, datetime
from typing import Any, Self

from pydantic import Field

from models.validation import Output
from service.monitors.changes import Changes
from service.monitors.desk import Desk
from service.routes.batches import Batch
from service.tables.reading import Reading
from store import batches
from store.monitors import runs, uploads


class Run(Batch):
    """A batch that a monitor ran."""

    as_of: date = Field(description="It used only what had been sent for this date and earlier ones.")
    upload_id: str = Field(description="The last file that it had.")
    whole: bool = Field(description="False once only its summaries and forecasts are kept.")

    @classmethod
    def found(cls, desk: Desk, run: runs.Run) -> Self | None:
        """None if its batch has been erased."""
        batch = batches.get(desk.database, desk.monitor.organisation, run.batch_id) if run.batch_id else None
        about = {"as_of": run.as_of, "upload_id": run.upload_id, "whole": not run.is_trimmed}
        return None if batch is None else cls(**dict(Batch.of(batch)), **about)


class Upload(Output):
    """A file that a monitor holds."""

    id: str = Field(description="Names it, to withdraw it.")
    as_of: date = Field(description="The date on which its counts were known.")
    name: str | None = Field(description="The file's name.")
    reading: Reading | None = Field(description="How it was read; null if it has just been withdrawn.")
    batch_id: str | None = Field(description="Its last run; null if it was not run, or that batch has been erased.")
    created_at: datetime = Field(description="When it was sent.")

    @classmethod
    def all_of(cls, desk: Desk, held: list[uploads.Upload]) -> dict[str, Self]:
        readings, batch_ids = uploads.readings(desk.database, held), {run.upload_id: run.batch_id for run in desk.runs}
        return {
            each.id: cls(**vars(each), reading=readings.get(each.id), batch_id=batch_ids.get(each.id)) for each in held
        }


class Monitor(Output):
    """A request that is run on every file that it is sent, and that remembers them."""

    id: str = Field(description="Names the monitor in other routes.")
    name: str = Field(description="What it is called.")
    request: dict[str, Any] = Field(description="The estimate that is run for each place.")
    hints: dict[str, Any] = Field(description="How its files are read.")
    of: str = Field(description="What the files count.")
    level: str | None = Field(description="The column whose places it follows; null for the smallest.")
    places: list[str] | None = Field(description="The places that it runs; null for all.")
    pool: bool = Field(default=True, description="Whether the places inform each other's forecasts.")
    completeness: list[float | None] | None = Field(description="The shares that serve until the delays are learned.")
    labels: dict[str, str] = Field(description="The tags of each run, which also gets `monitor` and `as_of`.")
    has_webhook: bool = Field(description="Whether it has one. The address may hold a secret, so it is not shown.")
    uploads: int = Field(description="How many files it holds.")
    as_of: date | None = Field(description="The date of the latest.")
    latest: Run | None = Field(description="The run of the latest date.")
    changes: Changes | None = Field(description="What that run found; null until it has ended.")
    up_to_date: bool = Field(description="Whether it had every file and today's settings. If not, POST to `runs`.")
    created_at: datetime = Field(description="When it was set up.")

    @classmethod
    def at(cls, desk: Desk) -> Self:
        monitor, run = desk.monitor, desk.runs[-1] if desk.runs else None
        return cls(
            **monitor.plan,
            id=monitor.id,
            has_webhook=monitor.webhook_url is not None,
            uploads=len(desk.uploads),
            as_of=desk.uploads[-1].as_of if desk.uploads else None,
            latest=run and Run.found(desk, run),
            changes=run and runs.changes(desk.database, run),
            up_to_date=desk.is_up_to_date,
            created_at=monitor.created_at,
        )
