"""The model's forecast, averaged with the statistical ones quantile by quantile (Vincentisation), on the log scale."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from models.engine.jit import Floats
from models.forecasting.autoregression import seasonal_autoregression
from models.forecasting.damped_trend import damped_trend
from models.forecasting.history import History, median_of
from models.schema.forecast import LEVELS, MEDIAN
from models.tuning import STATISTICAL_WEIGHTS, UNEVEN_STEPS

STATISTICAL = {"seasonal_autoregression": seasonal_autoregression, "damped_trend": damped_trend}

# Bounds the work where a few steps are vastly longer than the rest.
_MOST_EVEN_PERIODS = 5_000


@dataclass(frozen=True)
class Prediction:
    """Of one series, as steps by levels."""

    blended: Floats
    model: Floats
    weights: dict[str, float]
    effects: dict[str, Floats] = field(default_factory=dict)
    """What each covariate added to log(1 + count), by step."""
    alone: Floats | None = None
    """The blend as it was before anything was borrowed, if anything was."""


def blend(model: Floats, past: Floats | None, edges: Floats, doubt: float = 0.0) -> Prediction:
    """`past` has each step's count, or is None where only the model should speak. `edges` are in days, and run on.

    `doubt` is the standard deviation of the last count's logarithm, which the statistical members take as known.
    """
    members = {} if past is None else _members(past, edges)
    for each in members.values() if doubt else ():
        centres = each[:, [MEDIAN]]
        reach = np.hypot(each - centres, doubt * ndtri(LEVELS))
        each[:] = np.maximum(centres + np.sign(ndtri(LEVELS)) * reach, 0.0)
    shares = {name: STATISTICAL_WEIGHTS[name] for name in members}
    weights = {"model": round(1 - sum(shares.values()), 9)} | shares
    if not members:
        return Prediction(model, model, weights)
    logged = sum((shares[name] * each for name, each in members.items()), weights["model"] * np.log1p(model))
    return Prediction(np.expm1(logged), model, weights)


def _members(past: Floats, edges: Floats) -> dict[str, Floats]:
    """They know only periods of one length, so each step is read as a rate in the period that holds its middle."""
    known, lengths = len(past), np.diff(edges)
    length = median_of(lengths[known:])
    periods, factors = np.arange(-known, len(lengths) - known), np.ones(len(lengths))
    if np.abs(lengths / length - 1).max() > UNEVEN_STEPS:
        periods, factors = np.floor((edges[1:] - lengths / 2 - edges[known]) / length).astype(int), lengths / length
        first = max(periods[0], -_MOST_EVEN_PERIODS)
        if periods[-1] > _MOST_EVEN_PERIODS:
            return {}
        past = _by_period(past, factors[:known], periods[:known] - first, -first)
        edges = edges[known] + length * np.arange(first, periods[-1] + 2)
    if np.isnan(past).all():
        return {}
    history = History.of(past, edges)
    made = {name: member(history) for name, member in STATISTICAL.items()}
    # A series that ends in a gap is forecast from its last count, so the wanted periods are counted from the end.
    rows = periods[known:] - periods[-1] - 1
    return {
        name: np.log1p(np.expm1(each[rows]) * factors[known:, None]) for name, each in made.items() if each is not None
    }


def _by_period(counts: Floats, factors: Floats, periods: NDArray[np.intp], size: int) -> Floats:
    kept = ~np.isnan(counts) & (periods >= 0) & (factors > 0)
    sums, shares = (np.bincount(periods[kept], each[kept], minlength=size) for each in (counts, factors))
    return np.asarray(np.divide(sums, shares, out=np.full(size, np.nan), where=shares > 0))
