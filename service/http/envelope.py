"""What happens around every request: an id, the check on strangers, a log line, and no stack trace to the client."""

import re
import time
import uuid

import structlog
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.http.problems import EXPECTED, Refusal, as_refusal
from store import keys

_log = structlog.get_logger("epikal.http")
_USABLE_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
_NOTED = ("organisation", "key_id", "job_id", "problem")
_PROBES = ("/healthz", "/readyz", "/metrics")
# Nginx's status for a client that left. It only ever reaches the log.
_CLIENT_LEFT = 499


class Envelope:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, started, status = Request(scope), time.perf_counter(), None
        request.state.request_id = _request_id(request)

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                for name, value in {**_HEADERS, "X-Request-ID": request.state.request_id}.items():
                    headers.setdefault(name, value)
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request.state.request_id):
            try:
                await request.app.state.gate.turn_away_strangers(request)
                await self._app(scope, receive, send_with_headers)
            except ClientDisconnect:
                pass
            except Exception as error:
                refusal = as_refusal(error) if isinstance(error, EXPECTED) else _unexpected()
                if status is None:
                    await refusal.response(request)(scope, receive, send_with_headers)
            finally:
                _record(request, status or _CLIENT_LEFT, time.perf_counter() - started)
        return None


def _request_id(request: Request) -> str:
    """A proxy's or a client's own id is kept, so that their logs and ours can be matched."""
    given = request.headers.get("x-request-id", "")
    return given if _USABLE_ID.fullmatch(given) and keys.PREFIX not in given else uuid.uuid4().hex


def _unexpected() -> Refusal:
    _log.exception("request_failed")
    detail = "The service failed; the fault is not in your request. Give the operator the request_id."
    return Refusal(500, "internal_error", detail)


def _record(request: Request, status: int, seconds: float) -> None:
    # The route's pattern, not the address that was asked for: that may hold a key pasted into the wrong place.
    route = getattr(request.scope.get("route"), "path", "unknown")
    request.app.state.metrics.observe(request.method, route, status, seconds)
    noted = {name: getattr(request.state, name) for name in _NOTED if hasattr(request.state, name)}
    write = _log.debug if route in _PROBES else _log.info
    client = request.client.host if request.client else None
    write(
        "request", method=request.method, route=route, status=status, seconds=round(seconds, 4), client=client, **noted
    )
