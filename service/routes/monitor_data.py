"""Send a monitor its files, withdraw one, and follow its runs."""

from datetime import date, datetime, timedelta
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from models.errors import InvalidRequest
from models.validation import Name
from service.http.body import limited
from service.http.dependencies import Config, Database, Dispatcher
from service.http.idempotency import REPLAYED
from service.http.paging import Page, Paging
from service.http.problems import NOT_FOUND, Refusal, documented, not_found
from service.http.waiting import Waiter
from service.monitors.changes import Changes
from service.monitors.desk import Desk, File, at_desk
from service.monitors.misfits import Misfit, OnMisfit
from service.monitors.plan import Plan
from service.monitors.views import Run, Upload
from service.routes.batches import FoundBatch, find_batch
from service.routes.datasets import UPLOAD, posted_file
from service.routes.monitors import FoundMonitor
from service.tables.hints import Hints
from service.tables.process import read_upload
from store import batches
from store.monitors import erasing, runs, settings

router = APIRouter(prefix="/v1", tags=["Monitors"])

_BUSY = documented((409, "Others kept changing the monitor, or it has no file to run."))
_ENDED: dict[int | str, dict[str, Any]] = {
    200: {"model": Run, "description": "With `Prefer: wait`, the run ended in time."}
}


class _Sending(Hints):
    as_of: date | None = Field(default=None, description="The date on which these counts were known; today by default.")
    run: bool = Field(default=True, description="False only loads the file, as for past snapshots.")
    misfit: OnMisfit = Field(
        default="refuse",
        description="For a file that does not fit the earlier ones: `merge` adds it all the same, and `restart` begins "
        "the history again from it.",
    )


@router.post(
    "/monitors/{id}/data",
    status_code=202,
    response_description="The file is kept, and every place will be run. `Location` says where to follow the batch.",
    responses={
        **_ENDED,
        201: {"model": Upload, "description": "With `run=false`, the file is kept."},
        **NOT_FOUND,
        **_BUSY,
        **documented((400, "The multipart body is broken."), (413, "The file is past the limit max_file_bytes.")),
    },
    openapi_extra=UPLOAD,
)
async def send_file(
    monitor: FoundMonitor,
    request: Request,
    response: Response,
    sending: Annotated[_Sending, Query()],
    waiter: Waiter,
    database: Database,
    limits: Config,
) -> Run | Upload:
    """Merge a file into the monitor's history, and run every place. Sent again, it answers with the first run."""
    content, sending = await posted_file(limited(request, limits, "max_file_bytes"), sending)
    today = datetime.now().astimezone().date()
    as_of = sending.as_of or today
    # The sender's clock may be a day ahead of ours.
    if as_of > today + timedelta(days=1):
        raise InvalidRequest.at("as_of", f"{as_of} is still to come.", "Give the date on which the file was made.")
    hints = Plan.model_validate(monitor.plan).hints_with(sending)
    file = File(content, hints, await read_upload(content, hints, limits), as_of, sending.misfit)
    try:
        taken = await run_in_threadpool(at_desk, database, limits, monitor, lambda desk: desk.take(file, sending.run))
    except Misfit as misfit:
        raise Refusal(422, "file_does_not_fit", str(misfit), misfit.problems) from None
    if sending.run and taken.batch_id:
        return await _follow(monitor, taken.batch_id, taken.is_new, waiter, database, limits)
    response.headers.update({} if taken.is_new else REPLAYED)
    response.status_code = 201
    return await run_in_threadpool(_upload, Desk(database, limits, monitor), taken.upload_id)


@router.get("/monitors/{id}/uploads", responses=NOT_FOUND)
def list_uploads(
    monitor: FoundMonitor, paging: Annotated[Paging, Query()], database: Database, limits: Config
) -> Page[Upload]:
    """The files that the monitor holds, and how each was read."""
    desk = Desk(database, limits, monitor)
    newest = sorted(desk.uploads, key=lambda upload: -upload.number)
    rows = [upload for upload in newest if paging.before is None or upload.number < paging.before]
    shown = Upload.all_of(desk, rows[: paging.limit])
    return Page[Upload].of(rows, paging, lambda upload: shown[upload.id])


@router.delete("/monitors/{id}/uploads/{upload}", status_code=204, responses=NOT_FOUND | _BUSY)
def withdraw_upload(
    monitor: FoundMonitor,
    upload: Annotated[Name, Path(description="The upload's id, or that of a batch that it started.")],
    database: Database,
    dispatcher: Dispatcher,
    limits: Config,
) -> None:
    """Withdraw a wrong file, with its runs. Later runs stay as they were issued; see `up_to_date`."""

    def withdraw(desk: Desk) -> list[str]:
        ids = {each.id: each.id for each in desk.uploads} | {run.batch_id or "": run.upload_id for run in desk.runs}
        if upload not in ids:
            raise not_found("upload")
        return erasing.withdraw(database, desk.monitor, ids[upload])

    for batch_id in at_desk(database, limits, monitor, withdraw):
        dispatcher.announce(batch_id)


@router.post("/monitors/{id}/runs", status_code=202, responses={**_ENDED, **NOT_FOUND, **_BUSY})
async def run_monitor(monitor: FoundMonitor, waiter: Waiter, database: Database, limits: Config) -> Run:
    """Run again on the files that it holds, as after loading snapshots, a withdrawal or a change of settings."""

    def run(desk: Desk) -> str:
        if not desk.uploads:
            raise Refusal(409, "monitor_empty", "The monitor has no file yet. Post one to its /data.")
        return desk.run(desk.uploads)

    batch_id = await run_in_threadpool(at_desk, database, limits, monitor, run)
    return await _follow(monitor, batch_id, True, waiter, database, limits)


@router.get("/batches/{id}/changes", responses=NOT_FOUND | documented((409, "The run has not ended.")))
def get_changes(batch: FoundBatch, database: Database) -> Changes:
    """What a monitor's run found, beside the one before it."""
    if (run := runs.of_batch(database, batch.id)) is None:
        raise Refusal(404, "not_a_run", "Only a monitor's runs have changes. This batch is not one.")
    if (changes := runs.changes(database, run)) is None:
        raise Refusal(409, "batch_unfinished", f"The run is {batch.status}. It has changes once all its jobs have run.")
    return Changes(**changes)


def _upload(desk: Desk, upload_id: str) -> Upload:
    if shown := Upload.all_of(desk, [upload for upload in desk.uploads if upload.id == upload_id]):
        return shown[upload_id]
    raise not_found("upload")


async def _follow(
    monitor: settings.Monitor, batch_id: str, is_new: bool, waiter: Waiter, database: Database, limits: Config
) -> Run:
    def shown() -> Run:
        run = runs.of_batch(database, batch_id)
        if run is None or (found := Run.found(Desk(database, limits, monitor), run)) is None:
            raise not_found("batch")
        return found

    batch = await run_in_threadpool(find_batch, batch_id, database, monitor.organisation)
    waiter.dispatcher.wake(batch.unfinished)
    # Now, and not at the next housekeeping, so that the new results take the room of the old.
    await run_in_threadpool(erasing.trim, database, limits.monitor_whole_runs, monitor.id)
    await waiter.follow_submitted(batch, partial(batches.get, database, monitor.organisation, batch_id), is_new)
    return await run_in_threadpool(shown)
