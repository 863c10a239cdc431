"""Every error leaves the service as an RFC 9457 problem document."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException

from models.errors import InvalidRequest, Problem
from models.schema.job import Note
from models.validation import Output, problem_from
from store.database import DatabaseUnavailable
from store.idempotency import KeyReused
from store.queue import QueueFull

_log = structlog.get_logger("epikal.http")

PROBLEM_TYPE = "application/problem+json"

# Python renamed these two in 3.13, and clients should not see which version runs the service.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_MOST_ERRORS = 20


class FieldError(Output):
    """One thing wrong with a request."""

    field: str = Field(description="Where it is: a path into the body, or the name of a parameter or header.")
    cause: str = Field(description="What is wrong.")
    fix: str = Field(description="What to change.")
    limit: str | None = Field(default=None, description="The limit that was passed, if one was.")
    hint: str | None = Field(default=None, description="For an ambiguous file: the query parameter that settles it.")
    candidates: list[str] | None = Field(default=None, description="The hint's values; empty if any text will do.")
    multiple: bool | None = Field(default=None, description="Whether several candidates may be given at once.")
    note: Note | None = Field(default=None, description="For a file that does not fit: the cause as a code and values.")


class ProblemDocument(Output):
    """Why a request was not carried out (RFC 9457)."""

    type: str = Field(description="Always `about:blank`; `code` tells problems apart.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description="A stable name for the problem, for programs.")
    detail: str = Field(description="The cause and the fix, for people.")
    errors: list[FieldError] = Field(description="Each field at fault; empty when the problem is with none.")
    request_id: str = Field(description="Finds this request in the service's log.")


class Refusal(Exception):
    """Raised anywhere in a route to answer with a problem document."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        errors: Iterable[Problem] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = detail
        self.errors = list(errors)
        self.headers = headers

    def response(self, request: Request) -> Response:
        request.state.problem = self.code
        document = ProblemDocument(
            type="about:blank",
            title=_TITLES.get(self.status) or HTTPStatus(self.status).phrase,
            status=self.status,
            code=self.code,
            detail=self.detail,
            errors=[FieldError(**asdict(problem)) for problem in self.errors],
            request_id=request.state.request_id,
        )
        return Response(document.model_dump_json(exclude_none=True), self.status, self.headers, PROBLEM_TYPE)


def not_found(thing: str) -> Refusal:
    """The same answer whether the thing never was, has been deleted, or belongs to another organisation."""
    return Refusal(404, "not_found", f"There is no such {thing}. Check its id or name; it may have been deleted.")


def past_limit(status: int, limit: str, field: str, cause: str, fix: str, retry_after: int | None = None) -> Refusal:
    """A 413 or 429 that names the limit and its setting."""
    problem = Problem(field, cause, f"{fix} An operator can raise EPIKAL_{limit.upper()}.", limit)
    headers = None if retry_after is None else {"Retry-After": str(retry_after)}
    return Refusal(status, "limit_exceeded", f"{problem.cause} {problem.fix}", [problem], headers)


def documented(*statuses: tuple[int, str]) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`: the problems that it can answer with, and when."""
    content = {PROBLEM_TYPE: {"schema": {"$ref": f"#/components/schemas/{ProblemDocument.__name__}"}}}
    return {status: {"description": when, "content": content} for status, when in statuses}


NOT_FOUND = documented((404, "Your organisation has nothing by that id or name."))


EXPECTED = (Refusal, InvalidRequest, RequestValidationError, HTTPException, DatabaseUnavailable, KeyReused, QueueFull)
"""The exceptions that a route may let through, to be answered as problems."""


def as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case InvalidRequest():
            code = "limit_exceeded" if any(problem.limit for problem in error.problems) else "invalid_request"
            return Refusal(422, code, str(error), error.problems)
        case RequestValidationError():
            # The first part of a location only says whether it is in the path, the query or a header.
            details = [detail | {"loc": detail["loc"][1:]} for detail in error.errors()[:_MOST_ERRORS]]
            return as_refusal(InvalidRequest(*map(problem_from, details)))
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            detail = f"{error.detail.rstrip('.')}. /docs lists the routes and what each takes."
            return Refusal(error.status_code, code, detail, headers=error.headers)
        case KeyReused():
            cause = "This key was first sent with a different request."
            problem = Problem("Idempotency-Key", cause, "Use a new key for a new request.")
            return Refusal(422, "idempotency_key_reused", str(InvalidRequest(problem)), [problem])
        case QueueFull():
            cause = f"With the {error.queued:,} jobs that are waiting, this is past the limit max_queued_jobs."
            return past_limit(429, "max_queued_jobs", "request", cause, "Let some finish, or cancel them.", 30)
        case DatabaseUnavailable():
            _log.warning("database_unavailable", cause=str(error))
            detail = "The database is not answering. Try again; with an Idempotency-Key, that is always safe."
            return Refusal(503, "database_unavailable", detail, headers={"Retry-After": "5"})
    raise error


async def _answer(request: Request, error: Exception) -> Response:
    # The traceback holds the request's document in a cycle, which would stay until the next full garbage collection.
    error.__traceback__ = error.__context__ = None
    return as_refusal(error).response(request)


def answer_with_problems(app: FastAPI) -> None:
    for kind in EXPECTED:
        app.add_exception_handler(kind, _answer)
