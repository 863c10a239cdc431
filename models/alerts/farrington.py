"""Farrington's quasi-Poisson regression, in the form of Noufaily et al. (2013). Its constants are theirs.

log E[count] = a + b t + season, where the season has a level for the weeks around this one in each year, and nine for
the weeks between. Past outbreaks are weighted down, and the threshold is a negative binomial quantile.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, pdtr

from models.alerts.seasons import FEWEST_YEARS, Limits, Seasons
from models.engine.jit import Floats

FEWEST_CASES, CASES_WITHIN = 5, 4
"""An alarm also needs so many cases in so many periods."""
_LEVELS_BETWEEN = 9
_OUTLYING_RESIDUAL = 2.58
_FEWEST_YEARS_FOR_TREND = 3
_MOST_ITERATIONS, _TOLERANCE = 25, 1e-8
_LARGEST_LOG = 40.0


class Expectation(NamedTuple):
    mean: float
    dispersion: float


def farrington(seasons: Seasons, step: int, years: int, window: int, alpha: float) -> Limits:
    if (found := expectation(seasons, step, years, window)) is None:
        return Limits()
    return Limits(found.mean, *(_quantile(level, *found) for level in (0.25, 0.75, 1 - alpha)))


def expectation(seasons: Seasons, step: int, years: int, window: int) -> Expectation | None:
    year = seasons.per_year
    years = min(years, step // year)
    steps = np.arange(step - years * year - window, step - year // 2)
    steps = steps[~np.isnan(seasons.at(steps))]
    counts, levels = seasons.at(steps), _levels(year, window)[(steps - step + window) % year]
    if years < FEWEST_YEARS or np.sum(levels == 0) < FEWEST_YEARS:
        return None
    if not counts[levels == 0].any():
        return Expectation(0.0, 1.0)
    # The first column is this period's level, and time is counted from it, so the first coefficient predicts it.
    design = (levels[:, None] == np.unique(levels)).astype(float)
    if years >= _FEWEST_YEARS_FOR_TREND:
        trended = _reweighted(np.column_stack([design, (steps - step) / year]), counts)
        if trended.mean <= counts.max():
            return trended
    return _reweighted(design, counts)


def _levels(year: int, window: int) -> NDArray[np.intp]:
    """For each period of a year that starts with the window."""
    blocks = np.array_split(np.arange(year - 2 * window - 1), _LEVELS_BETWEEN)
    return np.repeat(np.arange(_LEVELS_BETWEEN + 1), [2 * window + 1, *map(len, blocks)])


def _reweighted(design: Floats, counts: Floats) -> Expectation:
    _, means, dispersion = _regression(design, counts, np.ones(len(counts)))
    scaled = design * np.sqrt(means)[:, None]
    leverage = np.sum(scaled @ np.linalg.pinv(scaled.T @ scaled, hermitian=True) * scaled, axis=1)
    anscombe = 1.5 * (counts ** (2 / 3) * means ** (-1 / 6) - np.sqrt(means))
    anscombe /= np.sqrt(dispersion * np.maximum(1 - leverage, _TOLERANCE))
    weights = np.where(anscombe > _OUTLYING_RESIDUAL, np.maximum(anscombe, 1.0) ** -2, 1.0)
    coefficients, _, dispersion = _regression(design, counts, weights / weights.mean())
    return Expectation(float(np.exp(min(coefficients[0], _LARGEST_LOG))), dispersion)


def _regression(design: Floats, counts: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """The coefficients, the fitted means and the dispersion, by iteratively reweighted least squares."""
    means, deviance = counts + 0.1, np.inf
    for _ in range(_MOST_ITERATIONS):
        weighted = design.T * (weights * means)
        coefficients = np.linalg.lstsq(weighted @ design, weighted @ (np.log(means) + counts / means - 1))[0]
        means = np.exp(np.clip(design @ coefficients, -_LARGEST_LOG, _LARGEST_LOG))
        terms = counts * np.log(np.where(counts > 0, counts, 1.0) / means) - counts + means
        before, deviance = deviance, 2 * float(weights @ terms)
        if abs(deviance - before) < _TOLERANCE * (abs(deviance) + 0.1):
            break
    pearson = float(weights @ ((counts - means) ** 2 / means))
    return np.asarray(coefficients, dtype=float), means, max(1.0, pearson / max(1, len(counts) - design.shape[1]))


def _quantile(level: float, mean: float, dispersion: float) -> float:
    """Of the negative binomial whose variance is `dispersion` times its mean, by bisection."""

    def is_reached(count: float) -> bool:
        if dispersion == 1:
            return bool(pdtr(count, mean) >= level)
        return bool(betainc(mean / (dispersion - 1), count + 1, 1 / dispersion) >= level)

    # Cantelli's inequality bounds it from above.
    below, above = -1, int(mean + np.sqrt(dispersion * mean * level / (1 - level))) + 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if is_reached(float(middle)) else (middle, above)
    return float(above)
