"""Submit a job, follow it, stop it, erase it."""

from functools import partial
from typing import Any, Union

from fastapi import APIRouter, Request
from starlette.concurrency import run_in_threadpool

from models.kinds import KINDS
from service.examples import example_requests
from service.http.body import JsonBody
from service.http.dependencies import Config, Database, Dispatcher, Organisation
from service.http.idempotency import IdempotencyKey
from service.http.openapi import json_body
from service.http.problems import NOT_FOUND, Refusal, documented, not_found
from service.http.waiting import Waiter
from service.intake import prepare_job
from service.routes.lookup import FoundJob, Job, find_job, trimmed
from store import idempotency, jobs

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

AnyRequest: Any = Union[*(kind.request for kind in KINDS.values())]


@router.post(
    "",
    status_code=202,
    response_description="The job is stored, and will be run. `Location` says where to follow it.",
    responses={200: {"model": Job, "description": "With `Prefer: wait`, the job ended in time. See its `status`."}},
    openapi_extra=json_body(AnyRequest, example_requests()),
)
async def submit_job(
    request: Request,
    document: JsonBody,
    key: IdempotencyKey,
    waiter: Waiter,
    organisation: Organisation,
    database: Database,
    dispatcher: Dispatcher,
    settings: Config,
) -> Job:
    """Check a request, and queue it. One that cannot run is refused here, with the field, the cause and the fix."""

    def accept() -> tuple[jobs.Job, bool]:
        if first := idempotency.replayed(database, organisation, key):
            return find_job(first, request, database, organisation), False
        new_job = prepare_job(document, database, organisation, settings)
        job, is_new = jobs.submit(database, organisation, new_job, key, settings.max_queued_jobs)
        dispatcher.wake()
        return job, is_new

    job, is_new = await run_in_threadpool(accept)
    request.state.job_id = job.id
    return Job.of(await waiter.follow_submitted(job, partial(jobs.get, database, organisation, job.id), is_new))


@router.get("/{id}", responses=NOT_FOUND)
async def get_job(job: FoundJob, waiter: Waiter, database: Database) -> Job:
    """The job's status, progress and main figures."""
    return Job.of(await waiter.follow(job, partial(jobs.get, database, job.organisation, job.id)))


@router.get("/{id}/request", responses=NOT_FOUND | documented((410, "It is of an old run of a monitor.")))
def get_job_request(job: FoundJob, database: Database) -> dict[str, Any]:
    """The request as it was queued, with its dataset and stored model written in. A failed job has it too."""
    if (document := jobs.request(database, job.organisation, job.id)) is None:
        raise not_found("job") if jobs.get(database, job.organisation, job.id) is None else trimmed()
    return document


@router.post("/{id}/cancel", responses=NOT_FOUND | documented((409, "The job had already succeeded or failed.")))
def cancel_job(job: FoundJob, database: Database, dispatcher: Dispatcher) -> Job:
    """Stop a queued or running job. Cancelling it again does no harm."""
    if (stopped := jobs.cancel(database, job.organisation, job.id)) is None:
        raise not_found("job")
    if stopped.status != "cancelled":
        raise Refusal(409, "job_ended", f"The job had already {stopped.status}. DELETE erases it.")
    dispatcher.announce(job.id)
    return Job.of(stopped)


@router.delete("/{id}", status_code=204, responses=NOT_FOUND)
def delete_job(job: FoundJob, database: Database, dispatcher: Dispatcher) -> None:
    """Erase the job with its request and result, stopping it first if need be."""
    jobs.delete(database, job.organisation, job.id)
    dispatcher.announce(job.id)
