"""What a batch found: the list of its places, and the bulletin."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from service.exports import workbook
from service.exports.batch_table import CSV_COLUMNS, BatchTable
from service.exports.spreadsheet import csv_response, wants_csv
from service.http.dependencies import Database, Organisation
from service.http.problems import NOT_FOUND, Refusal, documented
from service.languages import Language
from service.monitors.wording import change_lines
from service.report import rendering
from service.report.bulletin import BULLETIN_POLICY, Bulletin, Notice, bulletin_page
from service.routes.batches import FoundBatch, require_ended
from service.routes.reports import ReadersLanguage, in_time
from store import batches
from store.monitors import runs

router = APIRouter(prefix="/v1/batches/{id}", tags=["Batches"])


def _bulletin(
    batch: FoundBatch, organisation: Organisation, database: Database, lang: ReadersLanguage = "en"
) -> Bulletin:
    members = batches.members(database, organisation, batch.id)
    auxiliary = batches.auxiliary(database, organisation, batch.id)
    run = runs.of_batch(database, batch.id)
    changes = runs.changes(database, run) if run else None
    notices = [Notice(*line) for line in change_lines(changes, Language(lang))] if changes else []
    return Bulletin(batch.id, batch.labels, batch.finished_at or batch.created_at, members, auxiliary, lang, notices)


_Bulletin = Annotated[Bulletin, Depends(_bulletin)]


@router.get(
    "/results",
    response_model=BatchTable,
    responses={200: {"content": {"text/csv": {}, workbook.MEDIA_TYPE: {}}}, **NOT_FOUND},
)
async def get_batch_results(
    bulletin: _Bulletin,
    request: Request,
    format: Annotated[
        Literal["json", "csv", "xlsx"] | None,
        Query(description="JSON, unless this or `Accept` says CSV. `xlsx` is for people, and always by priority."),
    ] = None,
    sort: Annotated[Literal["priority"] | None, Query(description="By default, in the order given.")] = None,
) -> Response:
    """One row for each job, with its main figures. It can be read while the batch runs."""
    name = f"results-{bulletin.batch_id}"
    if format == "xlsx":
        content = await in_time(rendering.apart(workbook.workbook, bulletin))
        headers = {"Content-Disposition": f'attachment; filename="{name}.xlsx"'}
        return Response(content, media_type=workbook.MEDIA_TYPE, headers=headers)

    def answer() -> Response:
        table = bulletin.table
        table.rows = table.by_priority() if sort else table.rows
        if wants_csv(format, request):
            return csv_response(name, CSV_COLUMNS, (row.cells() for row in table.rows))
        return Response(table.model_dump_json(), media_type="application/json")

    return await run_in_threadpool(answer)


@router.get(
    "/report",
    response_class=HTMLResponse,
    responses=NOT_FOUND | documented((409, "The batch has not ended, or none of its jobs has an alert.")),
)
async def get_bulletin(batch: FoundBatch, bulletin: _Bulletin) -> HTMLResponse:
    """The bulletin: one page to print, with the total, the places to act on and to watch, and who has not reported."""
    require_ended(batch)
    if not any((job.summary or {}).get("alert") for job in bulletin.members):
        detail = "No job of this batch has an alert. Run automatic estimates of counts by calendar period."
        raise Refusal(409, "no_alerts", detail)
    html = await in_time(rendering.apart(bulletin_page, bulletin))
    disposition = f'inline; filename="bulletin-{batch.id}.html"'
    return HTMLResponse(html, headers={"Content-Security-Policy": BULLETIN_POLICY, "Content-Disposition": disposition})
