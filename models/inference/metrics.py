"""How far predictions were from the observations."""

import numpy as np

from models.engine.jit import Floats
from models.schema.estimate_result import Errors, Grade, Metrics


def metrics_of(observed: Floats, predicted: Floats, filtered: Floats, naive: Floats | None = None) -> Metrics:
    """One value for each step, with NaN where nothing was observed.

    `naive` predicts each observation after the first; by default it is the one before.
    """
    present = ~np.isnan(observed)
    seen = observed[present]
    return Metrics(
        one_step=errors_of(seen, predicted[present]),
        filtered=errors_of(seen, filtered[present]),
        naive=errors_of(seen[1:], seen[:-1] if naive is None else naive),
    )


def errors_of(observed: Floats, estimates: Floats) -> Errors:
    misses, nonzero = np.abs(estimates - observed), observed != 0
    mape = float(100 * np.mean(misses[nonzero] / np.abs(observed[nonzero]))) if nonzero.any() else None
    return Errors(
        rmse=float(np.sqrt(np.mean(misses**2))) if len(misses) else None,
        mae=float(np.mean(misses)) if len(misses) else None,
        mape=mape,
        grade=None if mape is None else grade_of(mape),
        n=len(misses),
        zeros_left_out=int(np.sum(~nonzero)),
    )


def grade_of(mape: float) -> Grade:
    return "high" if mape < 10 else "good" if mape <= 20 else "fair" if mape <= 50 else "poor"
