"""Warnings about how much an automatic fit had to go on."""

import numpy as np

from models import tuning
from models.context import Context
from models.engine.jit import Floats
from models.inference.diagnostics import warn_of_collapse
from models.inference.posterior import Posterior
from models.language.definition import YEAR
from models.schema.estimate import EstimationRequest


def warn_of_support(request: EstimationRequest, posterior: Posterior, context: Context) -> None:
    name, values = posterior.counts.names[0], posterior.counts.usable[0]
    _warn_of_little_data(name, values, posterior, context)
    if name in posterior.system.shares and posterior.system.measurements[0].is_count:
        _warn_of_counts(name, values, request.population, posterior, context)
    if not posterior.fit.mode.settled:
        message = "The search for the settings had not settled when it stopped. Narrower priors in `estimate` may help."
        context.warn("fit_not_settled", message)
    warn_of_collapse(posterior.track, posterior.counts.timeline, request.filter.ensemble_size or 0, context)


def _warn_of_counts(
    name: str, values: Floats, population: float | None, posterior: Posterior, context: Context
) -> None:
    if population and (largest := float(np.nanmax(values, initial=0.0))) > population:
        message = f"One period's count of {name}, {largest:,.0f}, exceeds the population. Check `population`."
        context.warn("counts_exceed_population", message, series=name, count=largest)
    periods = min(len(values), max(tuning.RECENT_PERIODS, round(tuning.RECENT_DAYS / posterior.counts.step_days)))
    known = values[~np.isnan(values)]
    if (silent := int(np.argmax(~np.isnan(values[::-1])))) >= max(2, tuning.SILENT_DAYS / posterior.counts.step_days):
        message = (
            f"The last {silent} periods have no usable report of {name}, so Rt and the forecast rest on older counts."
        )
        context.warn("no_recent_reports", message, series=name, periods=silent)
    elif (recent := round(float(known[-periods:].sum()))) < tuning.FEWEST_RECENT_CASES and known.sum() > 0:
        message = (
            f"The last {periods} reported periods hold only {recent} {name}, so the latest Rt rests on the usual "
            "season and the priors more than on new counts."
        )
        context.warn("few_recent_cases", message, series=name, count=recent, periods=periods)


def _warn_of_little_data(name: str, values: Floats, posterior: Posterior, context: Context) -> None:
    known, timeline = values[~np.isnan(values)], posterior.counts.timeline
    if len(known) and not known.any():
        message = f"Every value of {name} is zero, so Rt and the parameters mostly repeat their priors."
        context.warn("all_zero", message, series=name)
    elif not posterior.system.measurements[0].is_survey and (zeros := int(np.sum(known == 0))) > len(known) / 2:
        message = f"{zeros} of the {len(known)} values of {name} are zero. So few cases say little about Rt."
        context.warn("mostly_zero", message, series=name, count=zeros, periods=len(known))
    if len(known) < tuning.FEWEST_FOR_SETTINGS:
        message = f"With only {len(known)} values of {name}, the result leans on what is typical as well."
        context.warn("short_series", message, series=name, count=len(known))
    seasonal = any(each.variation and each.variation.season >= 0.1 for each in posterior.system.varying)
    if seasonal and timeline.edges[-1] * timeline.days_per_unit < 1.95 * YEAR:
        message = (
            "The data cover less than two years, too little to learn the season, so a seasonal turn may be missed."
        )
        context.warn("season_unknown", message)
