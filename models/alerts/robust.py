"""The default threshold: medians on the scale of log(1 + count), which an epidemic year cannot drag.

threshold = (1 + usual) exp(z sqrt(s² + 1 / (1 + usual))) - 1, where s is how much the place's counts stray from its
usual season, and the second term is Poisson's noise.
"""

import math
from collections.abc import Sequence

import numpy as np

from models import tuning
from models.alerts.seasons import FEWEST_YEARS, Limits, Seasons
from models.engine.jit import Floats

_QUARTILE = 0.6745
"""Of the standard normal."""


def seasonal(seasons: Seasons, steps: Sequence[int], years: int) -> list[Limits]:
    """From whole years that are centred on each step's season, so the last half year, and its outbreak, is left out."""
    half = (seasons.per_year - 1) // 2
    offsets = np.arange(-half, half + 1)
    centres = [seasons.earlier(step, years) for step in steps]
    # Steps by years by offsets.
    logged = np.log1p(seasons.at(np.add.outer(centres, seasons.stride * offsets)))
    logged += np.outer(_yearly_growth(logged), np.arange(1, years + 1))[..., None]
    reach = round(tuning.SEASON_WINDOW * seasons.per_year)
    weights = np.maximum(reach + 1 - np.abs(offsets), 0) * ~np.isnan(logged)
    totals = weights.sum(axis=-1)
    usual = _quantile(np.sum(weights * np.nan_to_num(logged), axis=-1) / np.where(totals > 0, totals, np.nan))
    strays = _quantile(np.abs(_less_usual_season(logged)).reshape(len(steps), -1))
    found = zip(usual.tolist(), strays.tolist(), np.sum(totals > 0, axis=1).tolist(), strict=True)
    return [_limits(centre, stray, known) if known >= FEWEST_YEARS else Limits() for centre, stray, known in found]


def recent(seasons: Seasons, step: int) -> Limits:
    """From the periods just before, as the EARS rules do (Hutwagner et al., 2003). The future has the latest's."""
    ahead = max(0, step + 1 - len(seasons.counts))
    step -= seasons.stride * math.ceil(ahead / seasons.stride)
    guard = tuning.RECENT_GUARD if seasons.per_year >= 26 else 0
    logged = np.log1p(seasons.at(step - seasons.stride * np.arange(1, guard + tuning.RECENT_REFERENCE + 1)))
    known = logged[~np.isnan(logged)]
    # A short series gives up its guard before it gives up the comparison.
    known = known[max(0, min(guard, len(known) - tuning.FEWEST_REFERENCE)) :]
    if len(known) < tuning.FEWEST_REFERENCE:
        return Limits()
    centre = float(_quantile(known))
    return _limits(centre, float(_quantile(np.abs(known - centre))), len(known))


def _limits(centre: float, stray: float, among: int) -> Limits:
    """`stray` is the median distance from medians of so many values each."""
    centre, spread = max(centre, 0.0), stray / _QUARTILE * among / (among - 1)
    sd = math.sqrt(min(max(spread, tuning.LEAST_SPREAD), tuning.MOST_SPREAD) ** 2 + math.exp(-centre))
    usual, lower, upper, threshold = (
        max(0.0, math.expm1(centre + z * sd)) for z in (0, -_QUARTILE, _QUARTILE, tuning.THRESHOLD_DEVIATIONS)
    )
    return Limits(usual, lower, upper, max(threshold, tuning.LOWEST_THRESHOLD))


def _yearly_growth(logged: Floats) -> Floats:
    """As much of a trend as three in four pairs of years agree on, so that one odd year neither makes nor hides one."""
    if logged.shape[1] < tuning.FEWEST_YEARS_FOR_TREND:
        return np.zeros(len(logged))
    is_known = np.mean(~np.isnan(logged), axis=-1) >= 0.5
    levels = np.where(is_known, _quantile(_less_usual_season(logged)), np.nan)
    later, earlier = np.triu_indices(logged.shape[1], 1)
    slopes = (levels[:, later] - levels[:, earlier]) / (earlier - later)
    agreed = np.clip(0.0, _quantile(slopes, 0.25), _quantile(slopes, 0.75))
    return np.where(is_known.sum(axis=1) >= tuning.FEWEST_YEARS_FOR_TREND, agreed, 0.0)


def _less_usual_season(logged: Floats) -> Floats:
    return logged - _quantile(logged.swapaxes(1, 2))[:, None]


def _quantile(values: Floats, level: float = 0.5) -> Floats:
    """Over the last axis, as `nanquantile` gives it, but many times sooner and without a warning where all are NaN."""
    ordered, place = np.sort(values), level * (np.sum(~np.isnan(values), axis=-1, keepdims=True) - 1)
    below, above = (np.take_along_axis(ordered, end(place).astype(int), -1) for end in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (place % 1))[..., 0]
