"""The forecasts of a job or of a whole batch, in the format that the next system reads."""

from collections.abc import Sized
from datetime import date
from typing import Annotated, Any, Literal

import orjson
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from models.errors import InvalidRequest
from models.validation import Name
from service.exports import hubverse, samples
from service.exports.dhis2 import DataValueSet, data_value_set
from service.exports.forecasts import CSV_COLUMNS, Exported, Forecasts, csv_rows, forecasts_in
from service.exports.spreadsheet import csv_response, wants_csv
from service.http.dependencies import Database, Organisation
from service.http.problems import NOT_FOUND, Refusal, documented
from service.routes.batches import FoundBatch, require_ended
from service.routes.lookup import NO_RESULT, FoundJob, stored_text, trimmed
from store import batches, results
from store.monitors import runs

router = APIRouter(prefix="/v1", tags=["Results"])

_AS_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}
_OPTIONS = {
    "hubverse": ("target", "reference_date", "location", "whole"),
    "dhis2": ("median", "lower", "upper", "location"),
}
_Answer = Forecasts | DataValueSet | samples.SampleSet


class _Export(BaseModel):
    format: Literal["json", "csv", "hubverse", "dhis2", "samples"] | None = Field(
        default=None, description="JSON, unless this says otherwise or `Accept` says CSV. `samples` are joint draws."
    )
    nowcast: bool = Field(
        default=False, description="In CSV, hubverse and DHIS2: also give the periods that are still being reported."
    )
    of: Name | None = Field(default=None, description="Only this series.")
    target: Name | None = Field(default=None, description="Hubverse: the hub's target. By default like `wk inc cases`.")
    reference_date: date | None = Field(
        default=None, description="Hubverse: the last day of horizon 0. By default, of the first period after the data."
    )
    whole: bool | None = Field(default=None, description="Hubverse: round to whole numbers, as FluSight requires.")
    median: Name | None = Field(default=None, description="DHIS2: the data element for the median.")
    lower: Name | None = Field(default=None, description="DHIS2: that for the lower end of the 95% interval.")
    upper: Name | None = Field(default=None, description="DHIS2: that for the upper end.")


class _JobExport(_Export):
    location: Name | None = Field(
        default=None,
        description="Hubverse and DHIS2: the place's id there. By default its code in the file, its name, or the job's "
        "label `location`.",
    )


@router.get("/jobs/{id}/forecast", response_model=_Answer, responses=_AS_CSV | NO_RESULT)
def get_forecast(
    job: FoundJob, export: Annotated[_JobExport, Query()], database: Database, request: Request
) -> Response:
    """The job's forecast as JSON, as CSV, as hubverse model output, or as a DHIS2 data value set; or its draws."""
    result = orjson.loads(stored_text(job, database, whole=export.format == "samples"))
    if export.format == "samples":
        return _samples(list(samples.samples_in(job, result, export.of)), export, job.id, request)
    return _answer(list(forecasts_in(job, result, export.of, export.location)), export, job.id, request)


@router.get(
    "/batches/{id}/forecast",
    response_model=_Answer,
    responses=_AS_CSV
    | NOT_FOUND
    | documented((409, "The batch has not ended."), (410, "An old run of a monitor has no draws.")),
)
def get_batch_forecast(
    batch: FoundBatch,
    export: Annotated[_Export, Query()],
    organisation: Organisation,
    database: Database,
    request: Request,
) -> Response:
    """The same for every job that has a forecast. The header `Jobs-Left-Out` counts those that have none."""
    require_ended(batch)
    members = batches.members(database, organisation, batch.id)
    found = ((job, results.read(database, organisation, job.id) or {}) for job in members)
    if export.format == "samples":
        if (run := runs.of_batch(database, batch.id)) and run.is_trimmed:
            raise trimmed()
        drawn = [each for job, result in found for each in samples.samples_in(job, result, export.of)]
        response, given = _samples(drawn, export, batch.id, request), {each.job for each in drawn}
    else:
        exported = [each for job, result in found for each in forecasts_in(job, result, export.of, None)]
        response, given = _answer(exported, export, batch.id, request), {each.forecast.job for each in exported}
    response.headers["Jobs-Left-Out"] = str(batch.total - len(given))
    return response


def _check(found: Sized, export: _Export) -> None:
    if not found:
        raise Refusal(404, "no_forecast", 'There is no forecast. An estimate makes one when it has `"forecast": {}`.')
    for name in export.model_dump(exclude_none=True, exclude={"format", "of", "nowcast"}):
        if name not in _OPTIONS.get(export.format or "", ()):
            formats = " or ".join(f"`format={each}`" for each, names in _OPTIONS.items() if name in names)
            raise InvalidRequest.at(name, "This format has no use for it.", f"Remove it, or ask for {formats}.")


def _samples(drawn: list[samples.PlaceSamples], export: _Export, subject_id: str, request: Request) -> Response:
    _check(drawn, export)
    if wants_csv(None, request):
        return csv_response(f"samples-{subject_id}", samples.COLUMNS, samples.csv_rows(drawn))
    return Response(samples.SampleSet(samples=drawn).model_dump_json(), media_type="application/json")


def _answer(exported: list[Exported], export: _Export, subject_id: str, request: Request) -> Response:
    _check(exported, export)
    name, document = f"forecast-{subject_id}", Forecasts(forecasts=[each.forecast for each in exported])
    exported = [each.with_nowcast for each in exported] if export.nowcast else exported
    if wants_csv(export.format, request):
        return csv_response(name, CSV_COLUMNS, csv_rows(exported))
    if export.format == "hubverse":
        rows = hubverse.hubverse_rows(exported, export.target, export.reference_date, bool(export.whole))
        return csv_response(name, hubverse.COLUMNS, rows, mark_encoding=False)
    if export.format == "dhis2":
        values = data_value_set(exported, export.median, export.lower, export.upper)
        return Response(values.model_dump_json(), media_type="application/json")
    return Response(document.model_dump_json(), media_type="application/json")
