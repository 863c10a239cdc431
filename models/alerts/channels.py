"""The thresholds that health offices work out by hand, from the same period's counts in earlier years."""

import numpy as np
from scipy.special import stdtrit

from models.alerts.seasons import Limits
from models.engine.jit import Floats


def quartile(counts: Floats) -> Limits:
    """As WHO advises for malaria."""
    lower, median, upper = np.quantile(counts, [0.25, 0.5, 0.75]).tolist()
    return Limits(median, lower, upper, upper)


def mean_sd(counts: Floats, deviations: float) -> Limits:
    """Cullen et al. (1984)."""
    mean, sd = float(counts.mean()), float(counts.std(ddof=1))
    return Limits(mean, max(0.0, mean - sd), mean + sd, mean + deviations * sd)


def endemic_channel(counts: Floats) -> Limits:
    """Bortman (1999): the geometric mean, with its 95% confidence interval."""
    logged, years = np.log1p(counts), len(counts)
    centre = float(np.expm1(logged.mean()))
    factor = float(np.exp(stdtrit(years - 1, 0.975) * logged.std(ddof=1) / np.sqrt(years)))
    return Limits(centre, centre / factor, centre * factor, centre * factor)
