"""The default threshold: medians on the scale of log(1 + count), which an epidemic year cannot drag.

threshold = (1 + usual) exp(z sqrt(s² + 1 / (1 + usual))) - 1, where s is how much the place's counts stray from its
usual season, and the second term is Poisson's noise.
"""

import math
from itertools import combinations

import numpy as np

from models import tuning
from models.alerts.seasons import FEWEST_YEARS, Limits, Seasons
from models.engine.jit import Floats

_QUARTILE = 0.6745
"""Of the standard normal."""


def seasonal(seasons: Seasons, step: int, years: int) -> Limits:
    """From whole years that are centred on this season, so the last half year, and its outbreak, is left out."""
    half = (seasons.per_year - 1) // 2
    offsets = np.arange(-half, half + 1)
    logged = np.log1p(seasons.at(np.add.outer(seasons.earlier(step, years), seasons.stride * offsets)))
    logged += _yearly_growth(logged) * np.arange(1, years + 1)[:, None]
    reach = round(tuning.SEASON_WINDOW * seasons.per_year)
    weights = np.maximum(reach + 1 - np.abs(offsets), 0) * ~np.isnan(logged)
    is_known = weights.any(axis=1)
    if (known := int(is_known.sum())) < FEWEST_YEARS:
        return Limits()
    by_year = np.sum(weights * np.nan_to_num(logged), axis=1)[is_known] / weights.sum(axis=1)[is_known]
    return _limits(float(np.median(by_year)), _spread(logged - _medians(logged), known))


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
    centre = float(np.median(known))
    return _limits(centre, _spread(known - centre, len(known)))


def _limits(centre: float, spread: float) -> Limits:
    centre = max(centre, 0.0)
    sd = math.sqrt(min(max(spread, tuning.LEAST_SPREAD), tuning.MOST_SPREAD) ** 2 + math.exp(-centre))
    usual, lower, upper, threshold = (
        max(0.0, math.expm1(centre + z * sd)) for z in (0, -_QUARTILE, _QUARTILE, tuning.THRESHOLD_DEVIATIONS)
    )
    return Limits(usual, lower, upper, max(threshold, tuning.LOWEST_THRESHOLD))


def _spread(residuals: Floats, among: int) -> float:
    """A standard deviation, from residuals around medians of so many values each."""
    return float(np.nanmedian(np.abs(residuals))) / _QUARTILE * among / (among - 1)


def _yearly_growth(logged: Floats) -> float:
    """As much of a trend as three in four pairs of years agree on, so that one odd year neither makes nor hides one."""
    levels = _medians((logged - _medians(logged)).T)
    years = np.flatnonzero(np.mean(~np.isnan(logged), axis=1) >= 0.5)
    if len(years) < tuning.FEWEST_YEARS_FOR_TREND:
        return 0.0
    slopes = [(levels[later] - levels[earlier]) / (earlier - later) for later, earlier in combinations(years, 2)]
    return float(np.clip(0.0, *np.quantile(slopes, [0.25, 0.75])))


def _medians(values: Floats) -> Floats:
    """Of each column; NaN for an empty one, without the warning that `nanmedian` gives."""
    ordered, known, columns = np.sort(values, axis=0), np.sum(~np.isnan(values), axis=0), np.arange(values.shape[1])
    return np.asarray((ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2)
