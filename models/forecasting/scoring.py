"""Scores of quantile forecasts, as the US forecast hubs compute them (Bracher, Ray, Gneiting and Reich, 2021)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from models.schema.backtest import Score, ScoreWithSteps
from models.schema.forecast import LEVELS, LOWER, LOWER_QUARTILE, MEDIAN, UPPER, UPPER_QUARTILE

# Not the engine's, since the gateway scores monitors' records, and never loads the engine.
Floats = NDArray[np.float64]


def weighted_interval_score(quantiles: Floats, outcomes: Floats, levels: Sequence[float] = LEVELS) -> Floats:
    """The mean over levels, which are the last axis, of twice the pinball loss."""
    misses = np.asarray(outcomes)[..., None] - quantiles
    return np.asarray(2 * np.mean(misses * (np.array(levels) - (misses < 0)), axis=-1))


def score(quantiles: Floats, baseline: Floats, outcomes: Floats) -> ScoreWithSteps:
    """The forecasts are origins by steps by levels. An outcome that is NaN is not scored."""
    steps = [_score(quantiles[:, step], baseline[:, step], outcomes[:, step]) for step in range(outcomes.shape[1])]
    return ScoreWithSteps(**_score(quantiles, baseline, outcomes).model_dump(), by_step=steps)


def _score(quantiles: Floats, baseline: Floats, outcomes: Floats) -> Score:
    known = ~np.isnan(outcomes)
    if not known.any():
        return Score(wis=None, relative_wis=None, mae=None, coverage_50=None, coverage_95=None, n=0)
    quantiles, outcomes = quantiles[known], outcomes[known]
    wis, reference = (float(weighted_interval_score(each, outcomes).mean()) for each in (quantiles, baseline[known]))

    def coverage(lower: int, upper: int) -> float:
        return float(np.mean((quantiles[:, lower] <= outcomes) & (outcomes <= quantiles[:, upper])))

    return Score(
        wis=wis,
        relative_wis=wis / reference if reference > 0 else None,
        mae=float(np.abs(quantiles[:, MEDIAN] - outcomes).mean()),
        coverage_50=coverage(LOWER_QUARTILE, UPPER_QUARTILE),
        coverage_95=coverage(LOWER, UPPER),
        n=len(outcomes),
    )
