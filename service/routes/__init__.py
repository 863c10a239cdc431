"""The routes. A new router is one module and one line here."""

from service.routes import (
    batch_results,
    batches,
    caller,
    catalogue,
    datasets,
    examples,
    forecasts,
    health,
    jobs,
    listing,
    monitor_data,
    monitors,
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
    batch_results.router,
    monitors.router,
    monitor_data.router,
    catalogue.router,
    examples.router,
    caller.router,
]
"""These check the key, its right to write, the rate limit and the quota, and refuse unknown query parameters."""

PUBLIC = [
    health.router,
    page.router,
]
"""These must give away nothing that belongs to an organisation."""
