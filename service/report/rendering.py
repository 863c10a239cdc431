"""Makes reports and images in helper processes, so that the gateway goes on answering and never loads matplotlib."""

from base64 import b64encode
from collections.abc import Callable
from typing import Literal, TypeVar, TypeVarTuple

import anyio.to_process

from service.report.document import document, fragment
from service.report.subject import Subject

ImageFormat = Literal["svg", "png"]
_Arguments = TypeVarTuple("_Arguments")
_Made = TypeVar("_Made")

USUAL_WIDTH = 760
_MOST_SECONDS = 120
_PHONE_WIDTH = 360
_HELPERS = anyio.CapacityLimiter(2)


async def apart(make: Callable[[*_Arguments], _Made], *arguments: *_Arguments) -> _Made:
    """Raises TimeoutError, and ends the helper, if waiting for one and its work together take too long."""
    with anyio.fail_after(_MOST_SECONDS):
        return await anyio.to_process.run_sync(make, *arguments, cancellable=True, limiter=_HELPERS)


def chart_texts(subject: Subject) -> dict[str, tuple[str, str]]:
    return {name: (chart.title, chart.caption) for name, chart in subject.charts.items()}


def image(subject: Subject, name: str, format: ImageFormat, width: int, titled: bool) -> bytes | None:
    """None if the result has no such chart."""
    from service.charts.drawing.figure import draw

    if (chart := subject.charts.get(name)) is None:
        return None
    return draw(chart, subject.say, format, width, (chart.title, subject.title) if titled else ())


def report(subject: Subject, whole: bool) -> str:
    def pictures(name: str) -> list[str]:
        drawn = (image(subject, name, "svg", width, titled=False) or b"" for width in (USUAL_WIDTH, _PHONE_WIDTH))
        return [f"data:image/svg+xml;base64,{b64encode(svg).decode()}" for svg in drawn]

    return document(subject, pictures) if whole else fragment(subject)
