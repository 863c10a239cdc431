"""Places that did not report, or whose zeros are hard to believe."""

import math

import numpy as np
from numpy.typing import NDArray

from models import tuning
from models.alerts.seasons import Seasons
from models.engine.jit import Floats
from models.schema.alert import Reporting


def reporting_of(seasons: Seasons, completeness: Floats, usual: Floats) -> tuple[Reporting, int]:
    """With the number of periods that it has lasted. `usual` is NaN where no season is known; all are by step."""
    counts = seasons.counts
    if math.isnan(counts[-1]):
        return "missing", _trailing(np.isnan(counts))
    run = _trailing(~(counts > 0))
    first, log_chance = len(counts) - run, 0.0
    # Only a sudden stop is suspect. Any later zeros would also follow an epidemic that had really ended.
    for step in range(first, min(len(counts), first + tuning.SILENCE_EVIDENCE * seasons.stride)):
        alike = first + (step - first) % seasons.stride - seasons.stride * np.arange(1, tuning.SILENCE_LEVEL + 1)
        before = seasons.at(alike)
        if counts[step] == 0 and len(before := before[~np.isnan(before)]):
            level = min(np.median(before), np.mean(before[:2]))
            mean = np.fmin(level, tuning.SILENCE_OVER_USUAL * usual[step]) * completeness[step]
            log_chance -= tuning.SILENCE_SHAPE * math.log1p(mean / tuning.SILENCE_SHAPE)
    return ("silent", run) if log_chance < math.log(tuning.SILENCE_CHANCE) else ("reported", 0)


def _trailing(flags: NDArray[np.bool_]) -> int:
    return int(np.logical_and.accumulate(flags[::-1]).sum())
