"""A survey as the filters see it, which is on the scale of log odds, and back."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri

from models.engine.jit import Floats
from models.filters.binomial import MOST_SAMPLING_VARIANCE
from models.language.expression import ONE, Expression, apply, number

BAND_LEVELS = np.array([0.5, 0.159, 0.841, 0.025, 0.975])
"""The median, a standard deviation to each side, and the 95% interval."""

_TINY = 1e-15
_DRAWS = 1_000


def log_odds(share: Expression) -> Expression:
    return apply("log", apply("max", share, number(_TINY)) / apply("max", ONE - share, number(_TINY)))


def empirical_log_odds(shares: Floats, tested: Floats) -> Floats:
    return np.asarray(np.log((shares * tested + 0.5) / ((1 - shares) * tested + 0.5)))


def surveyed(odds: Floats, tested: ArrayLike, random: np.random.Generator) -> Floats:
    """The share that a survey might find, at each of these log odds."""
    size = np.maximum(np.round(np.asarray(tested)), 1).astype(np.int64)
    return np.asarray(random.binomial(size, expit(odds)) / size)


def survey_quantiles(centres: Floats, variances: Floats, tested: Floats, levels: Floats) -> Floats:
    """Steps by levels, from a filter's predictions. Where nobody was tested, they are of the share itself."""
    scores, random, rows = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), np.random.default_rng(0), []
    for centre, variance, size in zip(centres, variances, tested, strict=True):
        sampling = min((2 + 2 * np.cosh(centre)) / size, MOST_SAMPLING_VARIANCE) if size > 0 else 0.0
        odds = centre + np.sqrt(max(variance - sampling, 0.0)) * scores
        rows.append(np.quantile(surveyed(odds, size, random) if size > 0 else expit(odds), levels))
    return np.reshape(rows, (-1, len(levels)))
