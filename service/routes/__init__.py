"""The routes. A new router is one module and one line here."""

from service.routes import (
    batches,
    caller,
    catalogue,
    datasets,
    examples,
    forecasts,
    health,
    jobs,
    listing,
    page,
    reports,
    results,
)

GUARDED = [
    jobs.router,
    listing.router,
    results.router,
    forecasts.router,
    reports.router,
    datasets.router,
    batches.router,
    catalogue.router,
    examples.router,
    caller.router,
]
"""These check the key, its right to write, and the rate limit, and refuse query parameters that they do not know."""

PUBLIC = [
    health.router,
    page.router,
]
"""These must give away nothing that belongs to an organisation."""
