"""A seasonal autoregression: each change follows from the level, the last few changes and the time of year."""

import numpy as np

from models import tuning
from models.engine.jit import Floats
from models.forecasting.history import HARMONICS, History, student_quantiles

_SLIGHT = 1e-6
# The variance is a multiple of 1 + k / count, since small counts are noisier on the log scale.
_SMALL_COUNTS = np.array([0.0, 2.0, 6.0, 20.0, 60.0, 200.0, 1000.0])
_LEAST_VARIANCE = 1e-4


def seasonal_autoregression(history: History) -> Floats | None:
    """Quantiles of log(1 + count), or None where the series is too short."""
    lags, size = tuning.DAILY_LAGS if history.is_daily else tuning.LAGS, len(history.logged)
    if history.known[lags:].sum() < max(tuning.FEWEST_FOR_MEMBERS, tuning.FEWEST_PER_LAG * lags):
        return None
    usual, waves = history.logged.mean(), history.waves
    path, fixed = history.logged - usual, np.column_stack([np.ones(len(waves)), waves])
    changes, rows = np.append(path[0], path[1:] - path[:-1]), lags + np.flatnonzero(history.known[lags:])
    design = np.concatenate([path[None, rows - 1], changes[rows - np.arange(1, lags)[:, None]], fixed.T[:, rows]])
    precisions = [
        _SLIGHT,
        *[tuning.CHANGE_PRECISION] * (lags - 1),
        _SLIGHT,
        *tuning.WAVE_PRECISION * HARMONICS[: waves.shape[1]] ** 2,
    ]
    ages = history.days[size - 1] - history.days[rows]
    counts = np.exp(usual + (path[rows - 1] + path[rows - 2]) / 2)
    weights, variance, small = _regress(
        design, changes[rows], np.diag(precisions), np.exp2(-ages / tuning.HALF_LIFE_DAYS), counts
    )

    # The same weights, as those of the past levels.
    own = np.convolve(weights[1:lags], [1.0, -1.0])
    own[0] += 1 + weights[0]
    levels, impulse = list(path[-lags:]), [0.0] * (lags - 1) + [1.0]
    for known_terms in fixed[size:] @ weights[lags:]:
        # A fit that is explosive must not run far beyond anything seen.
        levels.append(min(own @ levels[: -lags - 1 : -1] + known_terms, path.max() + 2.0))
        impulse.append(float(own @ impulse[: -lags - 1 : -1]))
    logged = usual + np.array(levels[lags - 1 :])
    shocks = variance * (1 + small / np.exp(np.maximum(logged[:-1], 0.0))) * (1 + len(weights) / len(rows))
    spread = np.sqrt(np.convolve(np.square(impulse[lags - 1 : -1]), shocks)[: history.ahead])
    return student_quantiles(logged[1:], np.minimum(spread, 3.0), tuning.AUTOREGRESSION_TAIL)


def _regress(
    design: Floats, changes: Floats, precisions: Floats, relevance: Floats, counts: Floats
) -> tuple[Floats, float, float]:
    """Ridge regression on rows, with Student-t errors by reweighting. Returns the weights, the variance now, and k."""
    count, tail, shapes = len(changes), tuning.AUTOREGRESSION_TAIL, 1 + _SMALL_COUNTS[:, None] / counts
    relevance, trust, variances = relevance * (count / relevance.sum()), 1.0, changes.var() + _LEAST_VARIANCE
    shares, typical_shapes = 1 / (count * shapes), np.log(shapes).sum(axis=1) / count
    for round_ in range(3):
        weighted = design * (relevance * trust / variances)
        weights = np.linalg.solve(weighted @ design.T + precisions, weighted @ changes)
        squares = (changes - weights @ design) ** 2
        if round_:
            trust = (tail + 1) / (tail + squares / variances)
        scales = shares @ (trust * squares) + _LEAST_VARIANCE
        best = (np.log(scales) + typical_shapes).argmin()
        variances = scales[best] * shapes[best]
    freshness = np.exp2(np.arange(1 - count, 1) / tuning.VARIANCE_HALF_LIFE)
    recent = (trust * squares / shapes[best]) @ freshness / freshness.sum()
    return weights, float(scales[best] + recent) / 2, float(_SMALL_COUNTS[best])
