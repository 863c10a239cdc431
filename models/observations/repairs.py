"""Missed, batched and unfinished reports, each judged against a filter's prediction from the values before it."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from models import tuning
from models.context import Context
from models.engine.jit import Floats
from models.observations.counts import Counts
from models.observations.delays import Lateness

# Keeps a ratio of tiny predictions near that of their lengths.
_PSEUDO_COUNT = 0.25
# The typical noise counts as this many errors, and no error as more than this many deviations.
_PRIOR_ERRORS, _LARGEST_ERROR = 4, 4.0


class Predictor(Protocol):
    """A filter over one series of counts, on the scale of log(1 + count)."""

    def predictions(self, through: int) -> tuple[Floats, Floats]:
        """The mean and variance of each step's prediction, up to and with this one."""

    def revise(self, step: int, value: float, exposure: float) -> None:
        """Give a step another observation."""


@dataclass
class _Repairs:
    missed: list[int] = field(default_factory=list)
    batches: list[int] = field(default_factory=list)
    incomplete: bool = False


def repaired(counts: Counts, series: int, predictor: Predictor, context: Context) -> Counts:
    """What happens to a value depends only on the values up to it, and on whether it is the last."""
    mended = replace(counts, usable=counts.usable.copy(), covers=counts.covers.copy(), exposure=counts.exposure.copy())
    values, covers, exposure = mended.usable[series], mended.covers[series], mended.exposure[series]
    longest = tuning.LONGEST_SILENCE_DAILY if counts.is_daily else tuning.LONGEST_SILENCE
    lengths, repairs, silence = np.diff(counts.timeline.edges), _Repairs(), 0
    # A count that is incomplete by an unknown amount is a floor, which tells something only where it is a high one.
    floors = np.where(np.isnan(counts.completeness(series)) & np.isnan(values), counts.reported[series], np.nan)
    for step, value in enumerate(values.tolist()):
        is_last = step == len(values) - 1
        if floors[step] > 0 and math.log1p(floors[step] / exposure[step]) > predictor.predictions(step)[0][step]:
            values[step], exposure[step], silence = floors[step], exposure[step] * tuning.UNKNOWN_SHARE, 0
            predictor.revise(step, values[step], exposure[step])
        if math.isnan(value) or not (value == 0 or silence or covers[step] > 1 or is_last):
            continue
        if covers[step] > 1:
            predictor.revise(step, math.nan, 1.0)
            exposure[step] = _exposure(predictor.predictions(step)[0], lengths, covers[step])
            exposure[step] *= np.nan_to_num(counts.completeness(series)[step], nan=tuning.UNKNOWN_SHARE)
            predictor.revise(step, value, exposure[step])
        means, variances = predictor.predictions(step)
        variance = variances[step] * _noise_ratio(np.log1p(values[:step]), means[:step], variances[:step])
        shortfall = means[step] - math.log1p(value)
        if value == 0 and _chance_of_zero(means[step], variance) < tuning.MISSED_ZERO_CHANCE:
            if silence >= longest:
                continue
            values[step], silence = math.nan, silence + 1
            repairs.missed.append(step)
        else:
            if silence and exposure[step] == 1:
                batch = _exposure(means, lengths, silence + 1)
                # Nearer, on the log scale, to the prediction for the whole silence than to that for one period.
                if -shortfall > math.log(batch) / 2:
                    covers[step], exposure[step] = silence + 1, batch
                    repairs.batches.append(step)
            least = max(tuning.INCOMPLETE_DEVIATIONS * math.sqrt(variance), -math.log(tuning.INCOMPLETE_SHARE))
            if is_last and step > 0 and shortfall > least:
                values[step], repairs.incomplete = math.nan, True
            silence = 0
        if math.isnan(values[step]) or repairs.batches[-1:] == [step]:
            predictor.revise(step, values[step], exposure[step])
    _warn(repairs, counts, counts.names[series], context)
    if not repairs.incomplete:
        return mended
    late = counts.lateness[series] or Lateness.stated([], counts.timeline)
    late = replace(late, completeness=np.append(late.completeness[:-1], np.nan))
    return replace(mended, lateness=[*counts.lateness[:series], late, *counts.lateness[series + 1 :]])


def _exposure(means: Floats, lengths: Floats, steps: int) -> float:
    """The prediction for the last few steps together, over that for the last."""
    spans = lengths[: len(means)][-steps:]
    predicted = np.expm1(np.maximum(means[-steps:], 0.0)) + _PSEUDO_COUNT * spans / spans[-1]
    return float(predicted.sum() / predicted[-1])


def _noise_ratio(seen: Floats, means: Floats, variances: Floats) -> float:
    recent = slice(-4 * tuning.RECENT_ERRORS, None)
    squares = (seen[recent] - means[recent]) ** 2 / variances[recent]
    squares = np.minimum(squares[~np.isnan(squares)][-tuning.RECENT_ERRORS :], _LARGEST_ERROR**2)
    return float((_PRIOR_ERRORS + squares.sum()) / (_PRIOR_ERRORS + len(squares)))


def _chance_of_zero(mean: float, variance: float) -> float:
    """Under the negative binomial with these moments of log(1 + count)."""
    if (count := math.expm1(min(mean, 100.0))) <= 0:
        return 1.0
    spread = max(variance - count / (1 + count) ** 2, 1e-3)
    return math.exp(-math.log1p(count * spread) / spread)


def _warn(repairs: _Repairs, counts: Counts, name: str, context: Context) -> None:
    labels = counts.timeline.labels
    if missed := repairs.missed:
        message = (
            f"{name} drops straight to zero at {labels[missed[0]]} ({len(missed)} in all). That looks like a missed "
            "report, so the fit skips it."
        )
        context.warn("missed_reports", message, series=name, count=len(missed), time=labels[missed[0]])
    if batches := repairs.batches:
        message = (
            f"{name} at {labels[batches[0]]} looks like a batch of late reports ({len(batches)} in all), so the fit "
            "divides it among the periods that it covers."
        )
        context.warn("late_reports", message, series=name, count=len(batches), time=labels[batches[0]])
    if repairs.incomplete:
        message = (
            f"The last count of {name}, at {labels[-1]}, is far below what was predicted. It looks incomplete, so Rt "
            "and the forecast leave it out. If it is complete, they are too high."
        )
        context.warn("incomplete_last_period", message, series=name, time=labels[-1])
