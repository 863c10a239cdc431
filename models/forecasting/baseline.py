"""The US forecast hubs' baseline: the last observation, spread by a random walk of the past changes."""

import numpy as np

from models.engine.jit import Floats
from models.inference.draws import quantiles_of
from models.schema.forecast import MEDIAN

_PATHS = 4_000


def baseline_forecast(past: Floats, horizon: int, random: np.random.Generator) -> Floats:
    """Steps by levels. NaN is missing. It is cut at zero, unless the series has been below that."""
    known, changes = past[~np.isnan(past)], np.diff(past)
    changes = changes[~np.isnan(changes)]
    pool = np.concatenate([changes, -changes]) if len(changes) else np.zeros(1)
    # Every change is drawn equally often, in an order of its own for each step.
    even = np.sort(pool)[((np.arange(_PATHS) + 0.5) * len(pool) / _PATHS).astype(int)]
    walks = np.cumsum(random.permuted(np.tile(even, (horizon, 1)), axis=1), axis=0)
    spread = quantiles_of(walks)
    quantiles = (known[-1] if len(known) else 0.0) + spread - spread[:, [MEDIAN]]
    return quantiles if (past < 0).any() else np.maximum(quantiles, 0.0)
