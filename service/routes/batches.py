"""Run many jobs as one, and follow them together."""

from datetime import datetime
from functools import partial
from typing import Annotated, Self

from fastapi import APIRouter, Depends, Query
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from models.validation import Output
from service.batching import BatchRequest, prepare_batch
from service.http.body import JsonBody
from service.http.dependencies import Config, Database, Dispatcher, Organisation
from service.http.fields import Id
from service.http.idempotency import IdempotencyKey
from service.http.openapi import json_body
from service.http.paging import Page, Paging
from service.http.problems import NOT_FOUND, Refusal, documented, not_found
from service.http.waiting import Waiter
from store import batches, idempotency
from store.jobs import Job
from store.tables import Status

router = APIRouter(prefix="/v1/batches", tags=["Batches"])

_EXAMPLES = {
    "two_models": {"requests": [{"kind": "stability", "model": name} for name in ("malaria_ross", "dengue_sir_si")]}
}


class JobCounts(Output):
    """How many of a batch's jobs have each status."""

    queued: int = Field(description="Waiting for a worker.")
    running: int = Field(description="Being computed.")
    succeeded: int = Field(description="With a result.")
    failed: int = Field(description="Refused or failed; the results table says why.")
    cancelled: int = Field(description="Stopped or deleted before they ended.")


class Batch(Output):
    """Jobs that were submitted together."""

    id: str = Field(description="Names the batch in other routes, and in `GET /v1/jobs?batch=`.")
    status: Status = Field(description="Once all its jobs have ended, it has `succeeded` if any did. See `counts`.")
    progress: float = Field(description="The share of the work that is done, from 0 to 1.")
    total: int = Field(description="How many jobs it has.")
    counts: JobCounts = Field(description="Its jobs by status.")
    labels: dict[str, str] = Field(description="The batch's labels.")
    dataset_id: str | None = Field(description="The dataset whose places it runs, if any.")
    created_at: datetime = Field(description="When it was accepted.")
    finished_at: datetime | None = Field(description="When its last job ended.")

    @classmethod
    def of(cls, batch: batches.Batch) -> Self:
        return cls(counts=JobCounts(**vars(batch)), **vars(batch))


def find_batch(id: Id, database: Database, organisation: Organisation) -> batches.Batch:
    if (batch := batches.get(database, organisation, id)) is None:
        raise not_found("batch")
    return batch


FoundBatch = Annotated[batches.Batch, Depends(find_batch)]


def require_ended(batch: batches.Batch) -> None:
    if not batch.has_ended:
        detail = f"The batch is {batch.status}. Ask for it with `Prefer: wait=30` until it has ended."
        raise Refusal(409, "batch_unfinished", detail, headers={"Retry-After": "1"})


@router.post(
    "",
    status_code=202,
    response_description="The jobs are stored, and will be run. `Location` says where to follow them.",
    responses={200: {"model": Batch, "description": "With `Prefer: wait`, the batch ended in time."}},
    openapi_extra=json_body(BatchRequest, _EXAMPLES),
)
async def submit_batch(
    document: JsonBody,
    key: IdempotencyKey,
    waiter: Waiter,
    organisation: Organisation,
    database: Database,
    dispatcher: Dispatcher,
    settings: Config,
) -> Batch:
    """Queue a job for each place or request. One that cannot run fails alone; if none can, the batch is refused."""

    def accept() -> tuple[batches.Batch, bool]:
        if first := idempotency.replayed(database, organisation, key):
            return find_batch(first, database, organisation), False
        new_batch = prepare_batch(document, database, organisation, settings)
        batch, is_new = batches.submit(database, organisation, new_batch, key, settings.max_queued_jobs)
        dispatcher.wake(batch.unfinished)
        return batch, is_new

    batch, is_new = await run_in_threadpool(accept)
    read = partial(batches.get, database, organisation, batch.id)
    return Batch.of(await waiter.follow_submitted(batch, read, is_new))


@router.get("")
def list_batches(paging: Annotated[Paging, Query()], organisation: Organisation, database: Database) -> Page[Batch]:
    """Your batches."""
    return Page[Batch].of(batches.page(database, organisation, paging.rows_to_fetch, paging.before), paging, Batch.of)


@router.get("/{id}", responses=NOT_FOUND)
async def get_batch(batch: FoundBatch, waiter: Waiter, organisation: Organisation, database: Database) -> Batch:
    """The batch's progress."""
    return Batch.of(await waiter.follow(batch, partial(batches.get, database, organisation, batch.id)))


@router.post("/{id}/cancel", responses=NOT_FOUND | documented((409, "The batch had already ended.")))
def cancel_batch(batch: FoundBatch, organisation: Organisation, database: Database, dispatcher: Dispatcher) -> Batch:
    """Stop the jobs that have not ended. The others keep their results."""
    if (stopped := batches.cancel(database, organisation, batch.id)) is None:
        raise not_found("batch")
    if stopped.status != "cancelled":
        raise Refusal(409, "batch_ended", f"The batch had already {stopped.status}. DELETE erases it.")
    _announce(batch, batches.members(database, organisation, batch.id), dispatcher)
    return Batch.of(stopped)


@router.delete("/{id}", status_code=204, responses=NOT_FOUND)
def delete_batch(batch: FoundBatch, organisation: Organisation, database: Database, dispatcher: Dispatcher) -> None:
    """Erase the batch with its jobs and their results, stopping them first if need be."""
    members = batches.members(database, organisation, batch.id)
    batches.delete(database, organisation, batch.id)
    _announce(batch, members, dispatcher)


def _announce(batch: batches.Batch, members: list[Job], dispatcher: Dispatcher) -> None:
    for subject_id in (batch.id, *(job.id for job in members)):
        dispatcher.announce(subject_id)
