"""Each method's limits for a period, from the counts before it."""

import math
from collections.abc import Sequence

import numpy as np

from models.alerts import channels, robust
from models.alerts.farrington import CASES_WITHIN, FEWEST_CASES, farrington
from models.alerts.seasons import FEWEST_YEARS, Limits, Seasons
from models.schema.alert import AlertSettings, Baseline


def baseline_of(seasons: Seasons, step: int, settings: AlertSettings) -> Baseline:
    is_long = step >= FEWEST_YEARS * seasons.per_year * seasons.stride
    if is_long and not math.isnan(_seasonal(seasons, [step], settings)[0].usual):
        return "season"
    return "none" if math.isnan(robust.recent(seasons, step).usual) else "recent"


def limits_of(
    seasons: Seasons, steps: Sequence[int], settings: AlertSettings, baseline: Baseline, population: float | None = None
) -> list[Limits]:
    if baseline == "season":
        found = _seasonal(seasons, steps, settings)
    else:
        found = [robust.recent(seasons, step) for step in steps]
    fixed = settings.rate_per_100k * population / 1e5 if settings.rate_per_100k is not None and population else None
    fixed = settings.count if fixed is None else fixed
    return found if fixed is None else [limits._replace(threshold=fixed) for limits in found]


def count_to_pass(seasons: Seasons, step: int, settings: AlertSettings, threshold: float) -> float:
    """The threshold, unless the method also asks for enough recent cases."""
    if settings.method != "farrington" or math.isnan(threshold):
        return threshold
    return max(threshold, FEWEST_CASES - 1 - float(np.nansum(seasons.at(step - np.arange(1, CASES_WITHIN)))))


def _seasonal(seasons: Seasons, steps: Sequence[int], settings: AlertSettings) -> list[Limits]:
    if settings.method in ("auto", "fixed"):
        return robust.seasonal(seasons, steps, settings.years)
    return [_standard(seasons, step, settings) for step in steps]


def _standard(seasons: Seasons, step: int, settings: AlertSettings) -> Limits:
    if settings.method == "farrington":
        window = (3 if seasons.cadence == "weekly" else 1) if settings.window is None else settings.window
        return farrington(seasons, step, settings.years, window, settings.alpha or 0.05)
    if len(counts := seasons.same_season(step, settings.years)) < FEWEST_YEARS:
        return Limits()
    if settings.method == "mean_sd":
        return channels.mean_sd(counts, settings.deviations or 2.0)
    return channels.quartile(counts) if settings.method == "quartile" else channels.endemic_channel(counts)
