"""For load balancers and monitoring. These need no key, and say nothing about any organisation."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import Field

from models import VERSION
from models.errors import Problem
from models.validation import Output
from service.http.dependencies import Dispatcher
from service.http.problems import Refusal, documented

router = APIRouter(tags=["Operation"])

CANNOT_START = "A worker could not start"
_WHEN_MISSING = {
    "database": ("The database is not answering.", "Check that it is up; the log has the reason."),
    "broker": ("The broker is not answering.", "Check that Redis is up. Jobs are still accepted, and will wait."),
    "workers": (
        "No worker is ready.",
        "Start one, or let it warm up; past a few minutes, read its log. Jobs are still accepted, and will wait.",
    ),
}
_WHEN_FAILING = {"broker": "The broker cannot be used", "workers": CANNOT_START}
_MEND = "Waiting will not help: mend this, and start epikal again. The log has more. Jobs are accepted, and will wait."


class Health(Output):
    """The gateway is alive."""

    status: Literal["alive"] = Field(description="Always `alive`.")
    version: str = Field(description="The version of epikal.")


class Readiness(Output):
    """A job posted now would be run."""

    status: Literal["ready"] = Field(description="Always `ready`.")
    checks: dict[str, bool] = Field(description="The parts that were found: `database`, `workers` and any `broker`.")


@router.get("/healthz")
async def health() -> Health:
    """Answers as long as the process does, whatever the state of the database and the workers."""
    return Health(status="alive", version=VERSION)


@router.get("/readyz", responses=documented((503, "A part is missing. `errors` names each one.")))
def readiness(dispatcher: Dispatcher) -> Readiness:
    """Whether a job posted now would run: the database and any broker answer, and a warmed-up worker is alive."""
    checks = dispatcher.checks()
    if missing := [_problem(part, checks[part].failure) for part in _WHEN_MISSING if not checks.get(part, True)]:
        raise Refusal(503, "not_ready", " ".join(problem.cause for problem in missing), missing, {"Retry-After": "5"})
    return Readiness(status="ready", checks=dict.fromkeys(checks, True))


def _problem(part: str, failure: str | None) -> Problem:
    if failure is None:
        return Problem(part, *_WHEN_MISSING[part])
    return Problem(part, f"{_WHEN_FAILING[part]}. {failure.rstrip('.')}.", _MEND)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Queue, jobs, workers and requests, in Prometheus's text format."""
    return Response(request.app.state.metrics.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
