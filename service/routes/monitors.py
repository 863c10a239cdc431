"""Set a monitor up, look at it and its record, change it, erase it."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field, create_model
from starlette.concurrency import run_in_threadpool

from models.errors import InvalidRequest, require_known
from models.validation import Name, Text
from service.exports.spreadsheet import csv_response, wants_csv
from service.http.body import JsonBody
from service.http.dependencies import Config, Database, Dispatcher, Organisation
from service.http.fields import Id
from service.http.openapi import json_body
from service.http.paging import Page, Paging
from service.http.problems import NOT_FOUND, not_found
from service.monitors import record
from service.monitors.desk import Desk, File, at_desk
from service.monitors.from_batch import origin_in
from service.monitors.plan import Plan, read_hints, read_plan
from service.monitors.views import Monitor
from service.tables.process import read_upload
from store.monitors import erasing, settings

router = APIRouter(prefix="/v1/monitors", tags=["Monitors"])

_EXAMPLES = {"dengue": {"name": "Dengue", "request": {"model": "dengue", "forecast": {"horizon": 4}}}}


class NewMonitor(Plan):
    """A monitor to set up."""

    request: dict[str, Any] = Field(default={}, description=Plan.model_fields["request"].description)
    batch: Name | None = Field(
        default=None, description="A batch over a dataset, which gives the other settings and the first file."
    )


_optional: dict[str, Any] = {
    name: (info.rebuild_annotation(), Field(default=None, description=info.description))
    for name, info in Plan.model_fields.items()
}
MonitorChange = create_model("MonitorChange", __doc__="The settings to replace. Null clears one.", **_optional)


class _Listing(Paging):
    name: Name | None = Field(default=None, description="Only those of this name.")


class _RecordChoice(BaseModel):
    place: Text | None = Field(default=None, description="Only this place.")
    limit: int = Field(default=1_000, ge=0, le=30_000, description="The most `forecasts` in JSON. CSV has them all.")
    format: Literal["json", "csv"] | None = Field(default=None, description="JSON, unless this or `Accept` says CSV.")


def _find(id: Id, database: Database, organisation: Organisation) -> settings.Monitor:
    if (monitor := settings.get(database, organisation, id)) is None:
        raise not_found("monitor")
    return monitor


FoundMonitor = Annotated[settings.Monitor, Depends(_find)]


@router.post("", status_code=201, openapi_extra=json_body(NewMonitor, _EXAMPLES))
async def create_monitor(
    response: Response,
    document: JsonBody,
    organisation: Organisation,
    database: Database,
    dispatcher: Dispatcher,
    limits: Config,
) -> Monitor:
    """Set up a standing job. Then send each period's file to its `data`."""
    file = None
    if isinstance(document, dict) and (batch_id := document.pop("batch", None)) is not None:
        origin = await run_in_threadpool(origin_in, database, organisation, batch_id, "request" in document)
        own_hints = document.get("hints")
        hints = read_hints(origin.hints | (own_hints if isinstance(own_hints, dict) else {}))
        file = File(origin.content, hints, await read_upload(origin.content, hints, limits), origin.as_of)
        document = origin.plan | document

    def create() -> Monitor:
        new = read_plan(document, database, organisation, limits)
        if (monitor := settings.add(database, organisation, new, limits.max_monitors)) is None:
            limits.require("max_monitors", limits.max_monitors + 1, "body", "Delete one that is no longer needed.")
        assert monitor is not None
        if file is not None:
            try:
                at_desk(database, limits, monitor, lambda desk: desk.take(file, is_run=True))
            except Exception:
                erasing.delete(database, monitor)
                raise
            dispatcher.wake(len(file.counts.places))
        return get_monitor(monitor, database, limits)

    created = await run_in_threadpool(create)
    response.headers["Location"] = f"{router.prefix}/{created.id}"
    return created


@router.get("")
def list_monitors(
    listing: Annotated[_Listing, Query()], organisation: Organisation, database: Database, limits: Config
) -> Page[Monitor]:
    """Your monitors, each with its latest run and what that changed."""
    rows = settings.page(database, organisation, listing.rows_to_fetch, listing.before, listing.name)
    return Page[Monitor].of(rows, listing, lambda monitor: get_monitor(monitor, database, limits))


@router.get("/{id}", responses=NOT_FOUND)
def get_monitor(monitor: FoundMonitor, database: Database, limits: Config) -> Monitor:
    """With its latest run, and the changes since the one before."""
    return Monitor.at(Desk(database, limits, monitor))


@router.patch("/{id}", responses=NOT_FOUND, openapi_extra=json_body(MonitorChange, {"rename": {"name": "DBD"}}))
def change_monitor(monitor: FoundMonitor, document: JsonBody, database: Database, limits: Config) -> Monitor:
    """Replace the settings that are given. They apply from the next run on."""
    if not isinstance(document, dict):
        raise InvalidRequest.at("body", "It is not an object.", 'Give the settings to replace: {"name": "Dengue"}.')
    require_known("body", document, Plan.model_fields, "a setting of a monitor")

    def change(desk: Desk) -> None:
        plan = {name: value for name, value in (desk.monitor.plan | document).items() if value is not None}
        if desk.uploads and plan.get("level") != desk.plan.level:
            cause = "The monitor holds only the counts of the places that it has followed."
            raise InvalidRequest.at("level", cause, "Set up another monitor for that level.")
        settings.change(database, desk.monitor, read_plan(plan, database, monitor.organisation, limits))

    at_desk(database, limits, monitor, change)
    return get_monitor(_find(monitor.id, database, monitor.organisation), database, limits)


@router.delete("/{id}", status_code=204, responses=NOT_FOUND)
def delete_monitor(monitor: FoundMonitor, database: Database, dispatcher: Dispatcher, limits: Config) -> None:
    """Erase the monitor with its files, its runs and its record."""
    for batch_id in at_desk(database, limits, monitor, lambda desk: erasing.delete(database, desk.monitor)):
        dispatcher.announce(batch_id)


@router.get("/{id}/record", response_model=record.Record, responses={200: {"content": {"text/csv": {}}}, **NOT_FOUND})
def get_record(
    monitor: FoundMonitor,
    choice: Annotated[_RecordChoice, Query()],
    database: Database,
    limits: Config,
    request: Request,
) -> Response:
    """The forecasts as they were issued, beside what happened, and their scores."""
    outcomes = at_desk(database, limits, monitor, lambda desk: desk.outcomes(choice.place), takes_turn=False)
    if wants_csv(choice.format, request):
        return csv_response(f"record-{monitor.id}", record.CSV_COLUMNS, (r for each in outcomes for r in each.rows()))
    return Response(record.record_of(outcomes, choice.limit).model_dump_json(), media_type="application/json")
