"""Warnings about an automatic fit."""

import numpy as np
from scipy.special import bdtrc, stdtr

from models.context import Context
from models.engine.jit import Floats
from models.inference.diagnostics import warn_of_collapse
from models.inference.posterior import Posterior
from models.language.definition import YEAR
from models.schema.estimate import EstimationRequest
from models.state_space.system import TAIL

_FEWEST_FOR_SETTINGS = 24
_FEWEST_RECENT, _RECENT_PERIODS, _RECENT_DAYS = 20, 3, 28
_SILENT_DAYS = 14
_OUTLIER_CHANCE = 0.002
# A fit is poor when so many values miss their 95% interval that chance would do it once in a hundred runs,
_UNLIKELY, _LEAST_SHARE_OUTSIDE = 0.01, 0.2
# or when its errors run on the same side for long stretches.
_LARGEST_PERSISTENCE = 0.6
_INCOMPLETE_SHARE, _INCOMPLETE_DEVIATIONS = 0.5, 3.5


def warn_of_fit(request: EstimationRequest, posterior: Posterior, context: Context) -> None:
    counts, track, timeline = posterior.counts, posterior.track, posterior.counts.timeline
    surprises = ((posterior.problem.observations - track.expected[1:]) / np.sqrt(track.expected_variance[1:])).T
    name, values = counts.names[0], counts.usable[0]
    if ends_incomplete(posterior, timeline.steps):
        time, surprises[0, -1] = timeline.labels[-1], np.nan
        message = (
            f"The last count of {name}, at {time}, is far below what was predicted. It looks incomplete, so Rt and the "
            "forecast leave it out. If it is complete, they are too high."
        )
        context.warn("incomplete_last_period", message, series=name, time=time)
    for each, errors in zip(counts.names, surprises, strict=True):
        _warn_of_errors(each, errors, posterior, context)
    _warn_of_little_data(name, values, posterior, context)
    if name in posterior.system.space.counters and posterior.system.measurements[0].is_count:
        _warn_of_counts(name, values, request.population, posterior, context)
    if not posterior.fit.mode.settled:
        message = "The search for the settings had not settled when it stopped. Narrower priors in `estimate` may help."
        context.warn("fit_not_settled", message)
    warn_of_collapse(track, timeline, request.filter.ensemble_size or 0, context)


def _warn_of_errors(name: str, surprises: Floats, posterior: Posterior, context: Context) -> None:
    chances = 2 * stdtr(TAIL, -np.abs(surprises))
    if (outliers := chances < _OUTLIER_CHANCE).any():
        count, time = int(outliers.sum()), posterior.counts.timeline.labels[int(np.nanargmin(chances))]
        message = (
            f"{name} is far from its prediction at {time} ({count} in all), so such values were given less weight."
        )
        context.warn("outliers", message, series=name, count=count, time=time)
    errors = np.clip(surprises[~np.isnan(surprises)], -3, 3)
    count, outside = len(errors), int(np.sum(chances < 0.05))
    scattered = outside > _LEAST_SHARE_OUTSIDE * count and bdtrc(outside - 1, count, 0.05) < _UNLIKELY
    # A short run of errors can lie on one side by chance, so it has to show more.
    persistence = _LARGEST_PERSISTENCE + 1 / max(count, 1) ** 0.75
    one_sided = count >= 6 and errors[1:] @ errors[:-1] > persistence * max(errors @ errors, count / 2)
    if scattered or one_sided:
        message = (
            f"The model fits {name} poorly: its predictions miss too often, or stay on one side. Check the model and "
            "the population, or let a parameter vary with `estimate`."
        )
        context.warn("poor_fit", message, series=name)


def _warn_of_counts(
    name: str, values: Floats, population: float | None, posterior: Posterior, context: Context
) -> None:
    if population and (largest := float(np.nanmax(values, initial=0.0))) > population:
        message = f"One period's count of {name}, {largest:,.0f}, exceeds the population. Check `population`."
        context.warn("counts_exceed_population", message, series=name, count=largest)
    periods = min(len(values), max(_RECENT_PERIODS, round(_RECENT_DAYS / posterior.counts.step_days)))
    known = values[~np.isnan(values)]
    if (silent := int(np.argmax(~np.isnan(values[::-1])))) >= max(2, _SILENT_DAYS / posterior.counts.step_days):
        message = (
            f"The last {silent} periods have no usable report of {name}, so Rt and the forecast rest on older counts."
        )
        context.warn("no_recent_reports", message, series=name, periods=silent)
    elif (recent := round(float(known[-periods:].sum()))) < _FEWEST_RECENT and known.sum() > 0:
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
    elif (zeros := int(np.sum(known == 0))) > len(known) / 2:
        message = f"{zeros} of the {len(known)} values of {name} are zero. So few cases say little about Rt."
        context.warn("mostly_zero", message, series=name, count=zeros, periods=len(known))
    if len(known) < _FEWEST_FOR_SETTINGS:
        message = f"With only {len(known)} values of {name}, the result leans on what is typical as well."
        context.warn("short_series", message, series=name, count=len(known))
    seasonal = any(each.variation and each.variation.season >= 0.1 for each in posterior.system.varying)
    if seasonal and timeline.edges[-1] * timeline.days_per_unit < 1.95 * YEAR:
        message = (
            "The data cover less than two years, too little to learn the season, so a seasonal turn may be missed."
        )
        context.warn("season_unknown", message)


def ends_incomplete(posterior: Posterior, known: int) -> bool:
    """Whether the last of these steps is so far below its prediction that its reports are probably still arriving."""
    first, track = posterior.system.measurements[0], posterior.track
    if known < 2 or not first.is_count or first.name not in posterior.system.space.counters:
        return False
    shortfall = track.expected[known, 0] - posterior.problem.observations[known - 1, 0]
    return bool(
        shortfall > max(_INCOMPLETE_DEVIATIONS * np.sqrt(track.expected_variance[known, 0]), -np.log(_INCOMPLETE_SHARE))
    )
