"""The job that a path names, for every route under /v1/jobs/{id}."""

from datetime import datetime
from typing import Annotated, Any, Self

import orjson
from fastapi import Depends, Request
from pydantic import Field

from models.schema.job import Summary
from models.validation import Output
from service.http.dependencies import Database, Organisation
from service.http.fields import Id
from service.http.problems import NOT_FOUND, Refusal, documented, not_found
from store import jobs, results
from store.tables import Status

NO_RESULT = NOT_FOUND | documented((409, "The job has not succeeded."), (410, "It is of an old run of a monitor."))
"""The `responses` of a route that takes a `FinishedResult`."""


class JobError(Output):
    """Why a job failed."""

    code: str = Field(description="A stable name for the failure, for programs.")
    message: str = Field(description="What happened, and what to change.")


class Job(Output):
    """A request that was accepted, and how far it has got."""

    id: str = Field(description="Names the job in every other route.")
    kind: str = Field(description="The kind of job.")
    model: str = Field(description="The name of its model.")
    status: Status = Field(description="`succeeded`, `failed` and `cancelled` are final.")
    progress: float = Field(description="The share of the work that is done, from 0 to 1.")
    attempts: int = Field(description="How often a worker has taken it up; above 1 if a worker was lost.")
    labels: dict[str, str] = Field(description="The request's labels.")
    batch_id: str | None = Field(description="The batch that it belongs to, if any.")
    role: str | None = Field(description="`total` for a batch's whole area, which is not among its jobs; else null.")
    dataset_id: str | None = Field(description="The dataset that its observations came from, if any.")
    place: str | None = Field(description="The place, if the observations came from a dataset.")
    summary: Summary | None = Field(description="The main figures, once it has succeeded.")
    error: JobError | None = Field(description="The reason, if it has failed.")
    created_at: datetime = Field(description="When it was accepted.")
    started_at: datetime | None = Field(description="When a worker took it up.")
    finished_at: datetime | None = Field(description="When it ended.")

    @classmethod
    def of(cls, job: jobs.Job) -> Self:
        return cls.model_validate(job, from_attributes=True)


def find_job(id: Id, request: Request, database: Database, organisation: Organisation) -> jobs.Job:
    if (job := jobs.get(database, organisation, id)) is None:
        raise not_found("job")
    request.state.job_id = job.id
    return job


FoundJob = Annotated[jobs.Job, Depends(find_job)]


def trimmed() -> Refusal:
    detail = (
        "This job is of an old run of a monitor, which keeps only its summary and its forecast, to save room. The job "
        "itself, its /forecast as quantiles, and its batch's /results and /report still work. An operator can keep "
        "more runs whole with EPIKAL_MONITOR_WHOLE_RUNS."
    )
    return Refusal(410, "result_trimmed", detail)


def stored_text(job: jobs.Job, database: Database, whole: bool) -> str:
    if not job.has_ended:
        detail = f"The job is {job.status}. Ask for it with `Prefer: wait=30` until it has succeeded."
        raise Refusal(409, "job_unfinished", detail, headers={"Retry-After": "1"})
    if job.error is not None:
        raise Refusal(409, "job_failed", f"The job failed, so it has no result. {job.error['message']}")
    if job.status == "cancelled":
        raise Refusal(409, "job_cancelled", "The job was cancelled, so it has no result. Post it again to get one.")
    try:
        text = results.read_json(database, job.organisation, job.id, whole)
    except results.Trimmed:
        raise trimmed() from None
    if text is None:
        raise not_found("job")
    return text


def _result_text(job: FoundJob, database: Database) -> str:
    return stored_text(job, database, whole=True)


ResultText = Annotated[str, Depends(_result_text)]


def _result(text: ResultText) -> dict[str, Any]:
    result: dict[str, Any] = orjson.loads(text)
    return result


FinishedResult = Annotated[dict[str, Any], Depends(_result)]
"""The stored result as plain JSON values, or a 409 if the job has not succeeded."""
