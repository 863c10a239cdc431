"""A result for people: as one HTML file, and as single charts."""

from collections.abc import Awaitable
from typing import Annotated, TypeVar

from anyio import BrokenWorkerProcess
from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from models.errors import quoted
from models.validation import Name, Output
from service.http.problems import Refusal
from service.languages import Language, LanguageCode
from service.report import rendering
from service.report.document import POLICY
from service.report.standing import without
from service.report.subject import Subject
from service.routes.lookup import NO_RESULT, FoundJob, ResultText
from service.whole_area import TOTAL, left_out_of

router = APIRouter(prefix="/v1/jobs/{id}", tags=["Reports"])

_Made = TypeVar("_Made")
_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_IMAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; sandbox"


class PlotEntry(Output):
    """A chart that can be drawn of this result."""

    name: str = Field(description="Get it from `plots/{name}.svg` or `plots/{name}.png`.")
    title: str = Field(description="What it shows.")
    caption: str = Field(description="How to read it.")


class Plots(Output):
    """The charts of a result."""

    items: list[PlotEntry] = Field(description="The main one first.")


ReadersLanguage = Annotated[LanguageCode, Query(description="English, or Bahasa Indonesia (a model-made translation).")]


async def _subject(job: FoundJob, text: ResultText, lang: ReadersLanguage = "en") -> Subject:
    say = Language(lang)
    place = say("Whole area") if job.role == TOTAL else job.place
    if left_out := left_out_of(job):
        place = f"{place}, {without(left_out, say)}"
    return Subject(job.id, job.kind, place, job.labels, job.finished_at, text, lang)


_Subject = Annotated[Subject, Depends(_subject)]


@router.get("/report", response_class=HTMLResponse, responses=NO_RESULT)
async def get_report(
    subject: _Subject,
    fragment: Annotated[
        bool, Query(description="Only the text, to go inside a page. Each `figure` names its chart in `data-plot`.")
    ] = False,
) -> HTMLResponse:
    """One HTML file that needs nothing else, to print or to mail."""
    html = await in_time(rendering.apart(rendering.report, subject, not fragment))
    disposition = f'inline; filename="report-{subject.job_id}.html"'
    return HTMLResponse(html, headers={"Content-Security-Policy": POLICY, "Content-Disposition": disposition})


@router.get("/plots", responses=NO_RESULT)
async def list_plots(subject: _Subject) -> Plots:
    """The charts that this result has."""
    texts = await in_time(rendering.apart(rendering.chart_texts, subject))
    return Plots(items=[PlotEntry(name=name, title=title, caption=caption) for name, (title, caption) in texts.items()])


@router.get(
    "/plots/{name}.{format}",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}, **NO_RESULT},
)
async def get_plot(
    subject: _Subject,
    name: Annotated[Name, Path(description="The chart, as `plots` lists it.", examples=["forecast"])],
    format: Annotated[rendering.ImageFormat, Path(description="The kind of image.")],
    width: Annotated[
        int, Query(ge=240, le=2000, description="In pixels; a PNG has twice as many. The layout adapts to it.")
    ] = rendering.USUAL_WIDTH,
    title: Annotated[bool, Query(description="Whether the image says what it shows, and of which place.")] = True,
) -> Response:
    """One chart as an image."""
    if (image := await in_time(rendering.apart(rendering.image, subject, name, format, width, title))) is None:
        names = ", ".join(plot.name for plot in (await list_plots(subject)).items) or "none"
        raise Refusal(404, "no_such_plot", f"This job has no chart called {quoted(name)}. It has: {names}.")
    return Response(image, media_type=_MEDIA_TYPES[format], headers={"Content-Security-Policy": _IMAGE_POLICY})


async def in_time(work: Awaitable[_Made]) -> _Made:
    try:
        return await work
    except (TimeoutError, BrokenWorkerProcess):
        detail = "The drawing took too long, or was cut short. Try again, with fewer reports and charts at once."
        raise Refusal(503, "drawing_unavailable", detail, headers={"Retry-After": "10"}) from None
