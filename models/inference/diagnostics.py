"""Warnings about a finished pass."""

import numpy as np
from scipy.special import bdtrc

from models.context import Context
from models.engine.jit import Floats
from models.filters.system import Track
from models.language.priors import Z95
from models.schema.estimate_result import TrackRecord
from models.timeline import Timeline
from models.tuning import MISFIT_CHANCE, MISFIT_SHARE_OUTSIDE

_LEAST_SHARE_OUTSIDE = 0.15
_FEWEST_EFFECTIVE_PARTICLES = 30
# A covariance that shrinks by more than this keeps fewer than three of its sixteen digits.
_LARGEST_SHRINKAGE = 1e13


def innovations_of(track: Track, observations: Floats) -> Floats:
    """Steps by series: the errors of the one-step predictions, in their standard deviations."""
    return (observations - track.expected[1:]) / np.sqrt(track.expected_variance[1:])


def misses_too_often(outside: int, count: int, share: float = MISFIT_SHARE_OUTSIDE) -> bool:
    """Whether more than this share of the values are outside their 95% intervals, and chance would seldom do that."""
    return bool(outside > share * count and bdtrc(outside - 1, count, 0.05) < MISFIT_CHANCE)


def warn_of_narrow_record(name: str, record: TrackRecord, context: Context) -> None:
    seen = np.array(record.observed)
    count, outside = len(seen), int(np.sum((seen < record.lower) | (seen > record.upper)))
    if misses_too_often(outside, count):
        message = (
            f"{outside} of the last {count} values of {name} fell outside their 95% intervals. Allow for more than the "
            "intervals show."
        )
        context.warn("record_too_narrow", message, series=name, outside=outside, count=count)


def warn_of_overconfidence(name: str, observed: Floats, mean: Floats, sd: Floats, context: Context) -> None:
    count, outside = int(np.sum(~np.isnan(observed))), int(np.sum(np.abs(observed - mean) > Z95 * sd))
    if misses_too_often(outside, count, _LEAST_SHARE_OUTSIDE):
        message = (
            f"{outside} of {count} observations of {name} fell outside their 95% prediction interval, so every "
            "interval here is too narrow. Raise Q or R, or leave out P0, Q and R to have them learned."
        )
        context.warn("overconfident", message, series=name, outside=outside, count=count)


def warn_of_naive_doing_better(
    name: str, observed: Floats, predicted: Floats, context: Context, naive: Floats | None = None
) -> None:
    """Compared on the same observations: the naive forecast has nothing to say about the first."""
    present = ~np.isnan(observed)
    seen, predictions = observed[present], predicted[present]
    naive = seen[:-1] if naive is None else naive
    if len(seen) > 2 and np.sum((predictions - seen)[1:] ** 2) >= np.sum((naive - seen[1:]) ** 2) > 0:
        message = f"The one-step predictions of {name} are no better than repeating the previous observation."
        context.warn("no_better_than_naive", message, series=name)


def warn_of_lost_digits(name: str, observed: Floats, sd: Floats, noise: float, context: Context) -> None:
    if noise > 0 and np.any(sd[~np.isnan(observed)] ** 2 > _LARGEST_SHRINKAGE * noise):
        message = (
            f"A prediction of {name} is so much vaguer than its observation that rounding may distort the intervals. "
            "Lower filter.P0 and filter.Q, or raise filter.R."
        )
        context.warn("digits_lost", message, series=name)


def warn_of_collapse(track: Track, timeline: Timeline, members: int, context: Context) -> None:
    step = int(np.argmin(track.effective_members[1:]))
    effective, label = float(track.effective_members[step + 1]), timeline.labels[step]
    if effective < _FEWEST_EFFECTIVE_PARTICLES:
        message = (
            f"At time {label} the weight lay on about {effective:.0f} of the {members:,} particles, so the intervals "
            "are unreliable. Use more members, more noise, or the method `enkf`."
        )
        context.warn("particles_collapsed", message, time=label, effective=round(effective), members=members)


def warn_of_negative(name: str, values: Floats, timeline: Timeline, context: Context) -> None:
    # Rounding can leave an empty compartment just under zero.
    negative = values < -1e-9 * np.abs(values).max()
    if negative.any():
        label = timeline.labels[int(np.argmax(negative))]
        message = (
            f"The estimate of {name} is negative at time {label}, which the model does not allow. Set "
            "filter.nonnegative, or leave out P0, Q and R to have them learned."
        )
        context.warn("negative_estimate", message, name=name, time=label)


def warn_of_falling_total(name: str, counts: Floats, timeline: Timeline, context: Context) -> None:
    if (counts < 0).any():
        label = timeline.labels[int(np.argmax(counts < 0))]
        message = f"The count of {name} at time {label} is negative, and was used as given. Set it to null to skip it."
        context.warn("negative_count_used", message, series=name, time=label)
