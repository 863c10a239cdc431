"""Find jobs by what they are and by what they found."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field, create_model

from models.errors import InvalidRequest, quoted, require_known
from models.kinds import KINDS
from models.schema.alert import Level
from models.schema.job import Summary, Trend, Verdict
from models.validation import Name, Text
from service.http.dependencies import Database, Organisation
from service.http.paging import Page, Paging
from service.routes.lookup import Job
from store import listing
from store.tables import NUMERIC_FIGURES, TEXT_FIGURES, Status

router = APIRouter(tags=["Jobs"])


def _any_of(description: str) -> Any:
    return Field(default=[], max_length=20, description=f"{description} Repeat it to allow several.")


class _Filters(Paging):
    status: list[Status] = _any_of("The status.")
    kind: list[Name] = _any_of("The kind of job.")
    model: list[Name] = _any_of("The name of the model.")
    batch: list[Name] = _any_of("The id of a batch.")
    place: list[Text] = _any_of("The place in a dataset, as the job shows it, or else in any case.")
    label: list[Text] = Field(default=[], max_length=32, description="`name:value`. Repeat it to require several.")
    created_from: Name | None = Field(
        default=None, description="Accepted at or after this ISO date or time; in UTC unless it names a zone."
    )
    created_before: Name | None = Field(default=None, description="Accepted before this date or time.")
    latest_per: Text | None = Field(
        default=None,
        description="`place`, or `label:NAME`. Keeps the newest job of each, among those that have succeeded unless "
        "`status` says otherwise. The level, verdict, trend and figures are tested afterwards, on those jobs alone.",
    )
    verdict: list[Verdict] = _any_of("The summary's verdict on stability.")
    trend: list[Trend] = _any_of("The summary's trend.")
    level: list[Level] = _any_of("The summary's alert level.")


_BOUNDS: dict[str, Any] = {
    f"{side}_{name}": (
        float | None,
        Field(None, allow_inf_nan=False, description=f"At {word} this. {Summary.model_fields[name].description}"),
    )
    for name in NUMERIC_FIGURES
    for side, word in (("min", "least"), ("max", "most"))
}
_Query: Any = Annotated[create_model("JobFilters", __base__=_Filters, **_BOUNDS), Query()]


class JobPage(Page[Job]):
    """Jobs, newest first."""


@router.get("/v1/jobs")
def list_jobs(filters: _Query, database: Database, organisation: Organisation) -> JobPage:
    """Jobs that pass every filter.

    The latest dengue job per district with Rt above 1 is `?model=dengue&latest_per=label:district&min_rt=1`.
    """
    if filters.place:
        filters = filters.model_copy(update={"place": listing.spelled_as_stored(database, organisation, filters.place)})
    per = None if filters.latest_per is None else _latest_per(filters.latest_per)
    rows = listing.page(
        database, organisation, _selection(filters), _figures(filters), per, filters.rows_to_fetch, filters.before
    )
    return JobPage.of(rows, filters, Job.of)


def _selection(filters: _Filters) -> listing.Selection:
    require_known("kind", filters.kind, KINDS, "a kind of job")
    return listing.Selection(
        one_of={
            "status": filters.status or (["succeeded"] if filters.latest_per else []),
            "kind": filters.kind,
            "model": filters.model,
            "batch_id": filters.batch,
            "place": filters.place,
        },
        labels=[_label(text) for text in filters.label],
        created_from=_instant("created_from", filters.created_from),
        created_before=_instant("created_before", filters.created_before),
    )


def _figures(filters: _Filters) -> listing.Figures:
    def bounds(side: str) -> dict[str, float]:
        return {name: bound for name in NUMERIC_FIGURES if (bound := getattr(filters, f"{side}_{name}")) is not None}

    return listing.Figures({name: getattr(filters, name) for name in TEXT_FIGURES}, bounds("min"), bounds("max"))


def _latest_per(text: str) -> listing.LatestPer:
    if text == "place":
        return listing.LatestPer()
    if not text.startswith("label:"):
        fix = f"Use `place`, or name a label, as in {quoted('label:' + text)}."
        raise InvalidRequest.at("latest_per", f"Jobs cannot be grouped by {quoted(text)}.", fix)
    return listing.LatestPer(text.removeprefix("label:"))


def _label(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    if not colon:
        raise InvalidRequest.at("label", f"{quoted(text)} has no colon.", "Write it as district:Malang.")
    return name, value


def _instant(field: str, text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        fix = "Write it as 2026-01-31 or 2026-01-31T08:00Z. In an address, the + of a zone is %2B."
        raise InvalidRequest.at(field, f"{quoted(text)} is not a date or a time.", fix) from None
