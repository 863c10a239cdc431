"""What a job found: whole, or as a long table of its paths."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Annotated, Any, Literal, Union

import orjson
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field, create_model

from models.errors import InvalidRequest, quoted, require_known
from models.kinds import KINDS
from models.periods import Period, parse_label
from models.validation import Name, Output, Text
from service.exports.spreadsheet import csv_response, wants_csv
from service.http.problems import Refusal
from service.routes.lookup import NO_RESULT, FinishedResult, FoundJob, ResultText
from service.trajectories import COLUMNS, CURVES, Curve

router = APIRouter(prefix="/v1/jobs/{id}", tags=["Results"])

_ROWS_PER_CHUNK = 5_000
_FORMAT_VERSION = (int, Field(description="Rises only when a field of a result changes its meaning or goes."))
_AnyResult: Any = Union[
    *(
        create_model(
            kind.result.__name__, __base__=kind.result, __doc__=kind.result.__doc__, format_version=_FORMAT_VERSION
        )
        for kind in KINDS.values()
    )
]


class Point(Output):
    """One value of one path."""

    group: str = Field(
        description="`series`, `state` (with derived quantities), `parameter`, `rt`, `flow` or `separation`."
    )
    name: str = Field(description="The quantity.")
    stage: str = Field(description="Which of its paths, such as `observed`, `predicted`, `smoothed` or `forecast`.")
    time: float | str = Field(description="The time, or the first day of the period.")
    value: float | None = Field(description="The value: the mean of an estimate, or the median of a forecast.")
    sd: float | None = Field(description="The standard deviation, where there is one.")
    lower: float | None = Field(description="The lower end of the 95% interval, where there is one.")
    upper: float | None = Field(description="The upper end of the 95% interval, where there is one.")


class Trajectories(Output):
    """The paths of a result as a long table."""

    rows: list[Point] = Field(description="Path after path, each in order of time.")


class _Choice(BaseModel):
    group: list[Name] = Field(default=[], description="Only this group. Repeat it to get several.")
    name: list[Name] = Field(default=[], description="Only this quantity. Repeat it to get several.")
    stage: list[Text] = Field(default=[], description="Only this stage. Repeat it to get several.")
    start: Name | None = Field(default=None, alias="from", description="The first time: a number, a date or a period.")
    end: Name | None = Field(default=None, alias="to", description="The last time; a period counts to its last day.")
    format: Literal["json", "csv"] | None = Field(default=None, description="JSON, unless this or `Accept` says CSV.")


@router.get("/result", response_model=_AnyResult, responses=NO_RESULT)
async def get_result(text: ResultText) -> Response:
    """The whole result. Its `kind` says which fields it has."""
    return Response(text, media_type="application/json")


@router.get("/trajectories", response_model=Trajectories, responses={200: {"content": {"text/csv": {}}}, **NO_RESULT})
def get_trajectories(
    job: FoundJob, result: FinishedResult, choice: Annotated[_Choice, Query()], request: Request
) -> Response:
    """Every path in the result, one row for each quantity, stage and time."""
    if job.kind not in CURVES:
        raise Refusal(404, "no_trajectories", f"A {job.kind} job has no paths over time. Its figures are in /result.")
    curves = list(CURVES[job.kind](result))
    for column in ("group", "name", "stage"):
        if wanted := getattr(choice, column):
            require_known(column, wanted, (getattr(curve, column) for curve in curves), f"a {column} of these paths")
            curves = [curve for curve in curves if getattr(curve, column) in wanted]
    keep = _within(choice, curves)
    rows = (row for curve in curves for row in curve.rows(keep))
    if wants_csv(choice.format, request):
        return csv_response(f"trajectories-{job.id}", COLUMNS, rows)
    return StreamingResponse(_as_json(rows), media_type="application/json")


def _within(choice: _Choice, curves: list[Curve]) -> Callable[[Any], bool]:
    # ISO dates sort as text, so a bound only has to be of the same type as the times.
    dated = any(isinstance(time, str) for curve in curves for time in curve.times[:1])
    read = _day if dated else _number
    start, end = choice.start and read("from", choice.start), choice.end and read("to", choice.end)
    return lambda time: (start is None or time >= start) and (end is None or time <= end)


def _day(field: str, text: str) -> str:
    try:
        moment = parse_label(text)
    except ValueError as error:
        fix = "This job's times are dates; write 2020-03-01, 2020-03 or 2020-W05."
        raise InvalidRequest.at(field, f"{quoted(text)} is not a period: {error}.", fix) from None
    if isinstance(moment, Period):
        moment = moment.start if field == "from" else moment.last_day
    return moment.isoformat()


def _number(field: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise InvalidRequest.at(field, f"{quoted(text)} is not a number.", "This job's times are numbers; give one.")
    return number


def _as_json(rows: Iterable[tuple[Any, ...]]) -> Iterator[bytes]:
    """In pieces, because a million rows as dictionaries would take a gigabyte."""
    points, separator = (dict(zip(COLUMNS, row, strict=True)) for row in rows), b""
    yield b'{"rows":['
    while chunk := list(islice(points, _ROWS_PER_CHUNK)):
        yield separator + orjson.dumps(chunk)[1:-1]
        separator = b","
    yield b"]}"
