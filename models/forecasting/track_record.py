"""Recent one-step predictions that were made without the periods that they predict, beside a naive forecast's."""

import numpy as np
from scipy.special import stdtrit

from models.engine.jit import Floats
from models.filters.run import Breakdown
from models.forecasting.blend import blend
from models.inference.likelihood import Likelihood
from models.observations.counts import Counts
from models.schema.estimate_result import TrackRecord
from models.schema.forecast import LEVELS, LOWER, MEDIAN, UPPER, ForecastMethod
from models.tuning import LONGEST_RECORD, NARROWING, TAIL


def first_held_out(observations: int) -> int:
    """The index of the first observation in the record."""
    return observations - min(LONGEST_RECORD, observations // 2)


def held_out_record(
    likelihood: Likelihood, point: Floats, given: Counts, first: int, method: ForecastMethod
) -> dict[str, TrackRecord]:
    """`point` has the settings that were learned before the step `first`. `given` are the counts before any repair."""
    try:
        track = likelihood.track(point)
    except Breakdown:
        return {}
    counts, records = likelihood.counts, {}
    edges, scores = counts.timeline.edges * counts.timeline.days_per_unit, NARROWING * stdtrit(TAIL, LEVELS)
    for series, measurement in enumerate(likelihood.system.measurements):
        centres, sds = track.expected[1:, series, None], np.sqrt(track.expected_variance[1:, series, None])
        quantiles = measurement.unscaled(centres + sds * scores)
        # That a value was a batch of late reports was not known before it came.
        batches = counts.covers[series] > given.covers[series]
        quantiles[batches] /= counts.exposure[series, batches, None]
        past = np.where(counts.by_step[series] < 0, np.nan, counts.by_step[series])
        for step in range(first, counts.timeline.steps if method == "auto" and measurement.is_count else 0):
            if given.usable[series, step] >= 0 and given.covers[series, step] == 1:
                [quantiles[step]] = blend(quantiles[step : step + 1], past[:step], edges[: step + 2]).blended
        is_flow = measurement.name in likelihood.system.shares
        records[measurement.name] = record_of(
            given, series, first, quantiles[:, [MEDIAN, LOWER, UPPER]].T, is_flow, counts.by_step[series]
        )
    return records


def record_of(
    counts: Counts, series: int, first: int, predictions: Floats, is_flow: bool, by_step: Floats
) -> TrackRecord:
    """`predictions` are the median and the 95% interval of each step. The naive forecast repeats `by_step`."""
    observed, steps = counts.usable[series], np.arange(counts.timeline.steps)
    lengths = np.diff(counts.timeline.edges) if is_flow else np.ones(len(steps))
    latest = np.append(-1, np.maximum.accumulate(np.where(np.isnan(by_step), -1, steps))[:-1])
    kept = np.flatnonzero(~np.isnan(observed) & (steps >= first) & (latest >= 0) & np.isfinite(predictions).all(axis=0))
    # Months count as equal, as they do to whoever repeats the last one.
    stretch = lengths[kept] / lengths[latest[kept]] if counts.timeline.periods is None else 1.0
    median, lower, upper = predictions[:, kept].tolist()
    return TrackRecord(
        times=[counts.timeline.labels[step] for step in kept.tolist()],
        observed=observed[kept].tolist(),
        predicted=median,
        lower=lower,
        upper=upper,
        naive=(by_step[latest[kept]] * stretch * counts.exposure[series, kept]).tolist(),
    )
