"""Puts the gateway together."""

from functools import cache

import orjson
from fastapi import Depends, FastAPI, Response
from fastapi.middleware.gzip import GZipMiddleware

from models import VERSION
from service.http import openapi
from service.http.access import Gate, admit
from service.http.envelope import Envelope
from service.http.fields import refuse_unknown_parameters
from service.http.problems import answer_with_problems, documented
from service.http.quota import Quota, keep_to_quota
from service.http.rate import RateLimit
from service.metrics import Metrics
from service.routes import GUARDED, PUBLIC
from service.settings import Settings
from store.database import Database
from worker.dispatcher import Dispatcher

_DESCRIPTION = """\
Estimate and forecast epidemics with Kalman, ensemble and particle filters.

Post a request to `/v1/jobs`, follow the job until it has succeeded, and get its result. The header `Prefer: wait=30`
saves the polling. Every example here runs as it is. Errors are problem documents (RFC 9457).
"""
_GUARDED_PROBLEMS = documented(
    (401, "Keys are on, and the request has no valid one."),
    (403, "The key is read-only; or keys are off, and the request comes from another host or site."),
    (422, "The request cannot be carried out. `errors` gives each field, the cause and the fix."),
    (429, "The organisation is past its request rate, or has too many jobs waiting."),
    (503, "The database is not answering."),
)


def create_app(settings: Settings, database: Database, dispatcher: Dispatcher) -> FastAPI:
    app = FastAPI(
        title="epikal",
        version=VERSION,
        description=_DESCRIPTION,
        openapi_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings, app.state.database, app.state.dispatcher = settings, database, dispatcher
    app.state.gate = Gate(database)
    app.state.rate_limit = RateLimit(settings.max_requests_per_minute)
    app.state.quota = Quota(database, settings.max_stored_bytes)
    app.state.metrics = Metrics(database)

    guards = [Depends(admit), Depends(refuse_unknown_parameters), Depends(keep_to_quota)]
    for router in GUARDED:
        app.include_router(router, dependencies=guards, responses=_GUARDED_PROBLEMS)
    for router in PUBLIC:
        app.include_router(router)
    answer_with_problems(app)
    # The lowest level more than halves a result, in a fifth of the time that the usual one takes.
    app.add_middleware(GZipMiddleware, minimum_size=1_500, compresslevel=1)
    app.add_middleware(Envelope)

    # FastAPI's own route would build the document on the event loop.
    @app.get("/openapi.json", include_in_schema=False)
    def get_openapi_document() -> Response:
        return Response(document(), media_type="application/json")

    document = cache(lambda: orjson.dumps(openapi.describe(app)))
    return app
