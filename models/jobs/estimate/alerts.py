"""The alert of each series of counts in an automatic estimate."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from models.alerts.assessment import assess
from models.alerts.seasons import Seasons
from models.errors import JobFailure
from models.forecasting.forecaster import Simulator, forecast
from models.jobs.automatic_run import AutomaticRun
from models.schema.alert import Alert, AlertSettings
from models.schema.estimate import EstimateRequest
from models.schema.estimate_result import EstimateResult
from models.schema.forecast import Forecast, ForecastSettings
from models.schema.pooling import Loan


def alerts_of(
    request: EstimateRequest, result: EstimateResult, run: AutomaticRun, simulator: Simulator, loan: Loan | None
) -> dict[str, Alert]:
    counts, timeline = run.counts, run.counts.timeline
    if not (names := request.alerted(request.build_model(), timeline)):
        return {}
    forecasts: Mapping[str, Forecast] = result.forecast or {}
    if not forecasts:
        # The level must not depend on whether a forecast was asked for, nor the job fail for one that was not.
        with suppress(JobFailure):
            forecasts = forecast(simulator, timeline, ForecastSettings(), loan)[0] or {}
    alerts, settings = {}, request.alert or AlertSettings()
    for name in names:
        series = counts.names.index(name)
        filling = result.nowcast[name].quantiles if name in result.nowcast else []
        coming = forecasts[name].quantiles if forecasts else []
        # A backlog that came with the last count is no outbreak.
        covers = np.append(counts.covers[series, :-1], run.posterior.counts.covers[series, -1])
        values = np.where(counts.reported[series] < 0, np.nan, counts.reported[series] / covers)
        alerts[name] = alert = assess(
            Seasons(timeline.extended(len(coming)).periods or [], values),
            dict(enumerate([*filling, *coming], start=timeline.steps - len(filling))),
            settings,
            request.population,
            np.nan_to_num(counts.completeness(series)),
        )
        if covers[-1] > 1 and not np.isnan(values[-1]):
            alert.observed[alert.now] = alert.latest.count = float(counts.reported[series, -1])
        if settings.method == "fixed":
            # A number that was meant for cases says nothing of deaths.
            settings = AlertSettings(years=settings.years)
    return alerts
