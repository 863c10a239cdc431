"""Joint draws that agree with the published quantiles."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from models.engine.jit import Floats
from models.forecasting.blend import Prediction
from models.schema.forecast import LEVELS
from models.schema.reports import Samples

# 500 give a 95% interval's ends to about a point of coverage. A long horizon gets fewer, to bound the result's size.
_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 500, 50, 30_000


def coupled(paths: Floats, prediction: Prediction) -> Floats:
    """The model's paths, each keeping its rank at every step of the blend (ensemble copula coupling)."""
    if len(prediction.weights) == 1 and prediction.alone is None:
        return paths
    random = np.random.default_rng(0)
    # Small counts tie, and a tie must not rank by the order of the draws, which follows their component.
    ranks = np.argsort(np.argsort(paths + random.random(paths.shape) / 2, axis=1), axis=1)
    scores, knots, drawn = ndtri((ranks + 0.5) / paths.shape[1]), ndtri(LEVELS), []
    for score, logged in zip(scores, np.log1p(prediction.blended), strict=True):
        slopes = np.diff(logged)[[0, -1]] / np.diff(knots)[[0, -1]]
        beyond = slopes[0] * np.minimum(score - knots[0], 0) + slopes[1] * np.maximum(score - knots[-1], 0)
        drawn.append(np.interp(score, knots, logged) + beyond)
    return np.asarray(np.expm1(np.maximum(drawn, 0.0)).round())


def samples_of(draws: Floats, times: Sequence[float | str]) -> Samples:
    """Evenly through the order of their sums, so that few stand for many, and then shuffled."""
    count = min(_DRAWS, max(_FEWEST_DRAWS, _MOST_VALUES // len(draws)))
    picked = np.argsort(draws.sum(axis=0))[((np.arange(count) + 0.5) * draws.shape[1] / count).astype(int)]
    values = draws[:, np.random.default_rng(0).permutation(picked)].T
    is_whole = np.array_equal(values, values.round()) and np.abs(values).max() < 2**53
    return Samples(times=list(times), values=(values.astype(np.int64) if is_whole else values).tolist())
