"""From counts, their nowcast and their forecast to an alert."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from models import tuning
from models.alerts.seasons import Seasons
from models.alerts.silence import reporting_of
from models.alerts.thresholds import baseline_of, count_to_pass, limits_of
from models.engine.jit import Floats
from models.schema.alert import CHANGE_SPANS, Alert, AlertSettings, Latest, Level
from models.schema.forecast import LEVELS, LOWER, MEDIAN, UPPER, usual_horizon

_SHOWN, _OTHER_SHOWN = {"daily": 91, "weekly": 52}, 36
_LEVELS = np.array(LEVELS)
_MASSES = np.diff([0, *(_LEVELS[1:] + _LEVELS[:-1]) / 2, 1])


def assess(
    seasons: Seasons,
    quantiles: Mapping[int, Sequence[float]],
    settings: AlertSettings,
    population: float | None = None,
    completeness: Floats | None = None,
) -> Alert:
    """`quantiles` are by step, of the counts that are still filling or still to come."""
    known, cadence = len(seasons.counts), seasons.cadence
    steps = range(max(0, known - _SHOWN.get(cadence, _OTHER_SHOWN)), len(seasons.periods))
    now, baseline = steps.index(known - 1), baseline_of(seasons, known - 1, settings)
    if baseline != "season" and settings.method != "fixed":
        settings = AlertSettings()
    usual, usual_lower, usual_upper, threshold = np.array(limits_of(seasons, steps, settings, baseline, population)).T
    observed = seasons.at(steps)
    spread = np.array([quantiles.get(step, np.full(len(LEVELS), np.nan)) for step in steps])
    expected = np.where(np.isnan(spread[:, MEDIAN]), observed, spread[:, MEDIAN])
    bars = [count_to_pass(seasons, step, settings, limit) for step, limit in zip(steps, threshold, strict=True)]
    chances = np.array([_chance(*each) for each in zip(observed, spread, bars, strict=True)])

    seasonal = np.full(known, np.nan)
    seasonal[steps.start :] = usual[: now + 1] if baseline == "season" else np.nan
    reporting, periods = reporting_of(seasons, np.ones(known) if completeness is None else completeness, seasonal)
    # What a model expects of a place that has not reported is no report.
    expected[now + 1 - min(periods, now + 1) : now + 1] = chances[now + 1 - min(periods, now + 1) : now + 1] = np.nan

    ahead = slice(now + 1, now + 1 + usual_horizon(cadence))
    soon = float(np.fmax.reduce(chances[now : ahead.stop]))
    excess = np.maximum(spread[ahead] - usual[ahead, None], 0.0) @ _MASSES
    times = [seasons.periods[step].start.isoformat() for step in steps]
    latest = Latest(
        time=times[now],
        count=_figure(observed[now]),
        expected=_figure(expected[now]),
        usual=_figure(usual[now]),
        threshold=_figure(threshold[now]),
        probability_above=_figure(chances[now]),
        times_usual=_figure(expected[now] / usual[now]) if usual[now] >= 1 else None,
        rate_per_100k=_figure(1e5 * expected[now] / population) if population else None,
        change=_figure(_change(expected[: now + 1], CHANGE_SPANS[cadence][0])),
    )
    return Alert(
        level=_level(chances[now], soon),
        method=settings.method,
        baseline=baseline,
        cadence=cadence,
        reporting=reporting,
        silent_periods=periods,
        latest=latest,
        excess=None if np.isnan(excess).all() else _figure(np.nansum(excess)),
        probability_soon=_figure(soon),
        times=times,
        observed=_figures(observed),
        expected=_figures(expected),
        lower=_figures(spread[:, LOWER]),
        upper=_figures(spread[:, UPPER]),
        usual=_figures(usual),
        usual_lower=_figures(usual_lower),
        usual_upper=_figures(usual_upper),
        threshold=_figures(threshold),
        probability_above=_figures(chances),
        last_year=_figures(seasons.at([seasons.earlier(step, 1)[0] for step in steps])),
    )


def _chance(observed: float, quantiles: Floats, threshold: float) -> float:
    if math.isnan(threshold):
        return math.nan
    if math.isnan(quantiles[MEDIAN]):
        return math.nan if math.isnan(observed) else float(observed > threshold)
    # Counts are whole, so the line runs between the last that is under it and the first that is above.
    below = np.interp(math.floor(threshold) + 0.5, quantiles, _LEVELS, left=_LEVELS[0] / 2, right=(1 + _LEVELS[-1]) / 2)
    return 1 - float(below)


def _level(now: float, soon: float) -> Level:
    if math.isnan(now):
        return "unknown"
    return "alert" if now >= tuning.ALERT_CHANCE else "watch" if soon >= tuning.WATCH_CHANCE else "normal"


def _change(counts: Floats, span: int) -> float:
    before, after = float(counts[-2 * span : -span].sum()), float(counts[-span:].sum())
    if len(counts) < 2 * span or not before > 0 or math.isnan(after):
        return math.nan
    least = max(tuning.CHANGE_DEVIATIONS * math.sqrt(after + before), tuning.LEAST_CHANGE * before)
    if abs(after - before) < least:
        return 0.0
    # A percentage of a handful of cases is mostly chance.
    return after / before - 1 if before > tuning.LOWEST_THRESHOLD else math.nan


def _figure(value: float) -> float | None:
    return round(float(value), 4) if math.isfinite(value) else None


def _figures(values: Floats) -> list[float | None]:
    return [_figure(value) for value in values]
