"""Recent one-step predictions that were made without the periods that they predict, beside a naive forecast's."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from models.engine.jit import Floats
from models.forecasting.blend import blend
from models.inference.likelihood import Likelihood
from models.observations.counts import Counts
from models.schema.estimate_result import TrackRecord
from models.schema.forecast import LEVELS, LOWER, MEDIAN, UPPER, ForecastMethod
from models.state_space.surveys import survey_quantiles
from models.tuning import LONGEST_RECORD, LONGEST_REPLAYED_RECORD, NARROWING, SETTLED, TAIL


def held_out(counts: Counts) -> range:
    """The indices of the observations in the record: the last ones that can stand as outcomes."""
    unsettled = ~(counts.completeness(0)[counts.timeline.reported] >= SETTLED)
    end = int(np.argmax(np.append(unsettled, True)))
    return range(end - min(LONGEST_REPLAYED_RECORD if counts.is_revised else LONGEST_RECORD, end // 2), end)


def one_step_predictions(
    likelihood: Likelihood, point: Floats, given: Counts, steps: Sequence[int], method: ForecastMethod
) -> Floats:
    """Series by steps by the median, the 95% interval's ends and the naive forecast. Raises `Breakdown`.

    `point` has settings that were learned before these steps. `given` are the counts before any repair.
    """
    counts, track, rows = likelihood.counts, likelihood.track(point), np.add(steps, 1)
    edges, scores = counts.timeline.edges * counts.timeline.days_per_unit, NARROWING * stdtrit(TAIL, LEVELS)
    predictions, alone = [], likelihood.system.knows_more_than_counts(counts.timeline)
    for series, measurement in enumerate(likelihood.system.measurements):
        centres, sds = track.expected[rows, series, None], np.sqrt(track.expected_variance[rows, series, None])
        quantiles, past = measurement.unscaled(centres + sds * scores), counts.settled(series, counts.by_step[series])
        if measurement.is_survey:
            tested = counts.own_noise.tested[measurement.name][list(steps)]
            quantiles = survey_quantiles(centres[:, 0], sds[:, 0] ** 2, tested, np.array(LEVELS))
        for row, step in enumerate(steps):
            if given.covers[series, step] == 1:
                # Neither a batch of late reports nor a share still to come is part of the period's own count.
                quantiles[row] /= counts.exposure[series, step]
                if method == "auto" and measurement.is_count and not alone:
                    known = np.where(past[:step] < 0, np.nan, past[:step])
                    [quantiles[row]] = blend(quantiles[row : row + 1], known, edges[: step + 2]).blended
        naive = naive_predictions(given, series, past, steps, measurement.name in likelihood.system.shares)
        predictions.append(np.column_stack([quantiles[:, [MEDIAN, LOWER, UPPER]], naive]))
    return np.array(predictions)


def naive_predictions(counts: Counts, series: int, by_step: Floats, steps: Sequence[int], is_flow: bool) -> Floats:
    """The last value of `by_step` before each of these steps, pro rata; NaN where there is none."""
    timeline, at = counts.timeline, np.array(steps, dtype=np.intp)
    latest = np.append(-1, np.maximum.accumulate(np.where(np.isnan(by_step), -1, np.arange(timeline.steps))))[at]
    # Months count as equal, as they do to whoever repeats the last one.
    lengths = np.diff(timeline.edges) if is_flow and timeline.periods is None else np.ones(timeline.steps)
    repeated = by_step[latest] * lengths[at] / lengths[latest] * counts.covers[series, at]
    return np.where(latest >= 0, repeated, np.nan)


def record_of(counts: Counts, series: int, steps: Sequence[int], predictions: Floats) -> TrackRecord:
    """From one series' rows of `one_step_predictions`."""
    observed = counts.usable[series, steps]
    kept = np.isfinite(observed + predictions.sum(axis=1))
    median, lower, upper, naive = predictions[kept].T.tolist()
    times = [counts.timeline.labels[step] for step, is_kept in zip(steps, kept, strict=True) if is_kept]
    return TrackRecord(
        times=times, observed=observed[kept].tolist(), predicted=median, lower=lower, upper=upper, naive=naive
    )
