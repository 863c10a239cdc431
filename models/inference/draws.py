"""Normal draws that are spread more evenly than chance would spread them, so that few are enough."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from models.engine.jit import Floats
from models.schema.forecast import LEVELS


def balanced_normal(rows: int, count: int, random: np.random.Generator) -> Floats:
    """Each row holds the normal quantiles in an order of its own, and its second half mirrors its first.

    Where there are enough draws, the rows are also exactly uncorrelated. `count` is even.
    """
    half = count // 2
    sizes = ndtri(0.5 + (np.arange(half) + 0.5) / count)
    draws = random.permuted(np.tile(sizes, (rows, 1)), axis=1) * random.choice([-1.0, 1.0], (rows, half))
    if half >= 2 * rows:
        draws = np.linalg.solve(np.linalg.cholesky(draws @ draws.T / half), draws)
    draws /= np.sqrt(np.mean(draws**2, axis=1, keepdims=True))
    return np.concatenate([draws, -draws], axis=1)


def quantiles_of(draws: Floats, levels: Sequence[float] = LEVELS) -> Floats:
    """Over the last axis, which the levels replace. One sort is several times as fast as NumPy's selections."""
    ordered = np.sort(draws)
    places = np.clip(np.array(levels) * draws.shape[-1] - 0.5, 0, draws.shape[-1] - 1)
    below, above = ordered[..., np.floor(places).astype(int)], ordered[..., np.ceil(places).astype(int)]
    return np.asarray(below + (above - below) * (places % 1))


def allotted(weights: Floats, count: int) -> NDArray[np.intp]:
    """Which component of a mixture each of `count` balanced draws takes, by systematic resampling of mirrored pairs."""
    half = count // 2
    return np.tile(np.searchsorted(np.cumsum(weights), (np.arange(half) + 0.5) / half * weights.sum()), 2)
