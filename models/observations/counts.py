"""A request's series, and their ordinary flaws. What happens to a value depends only on the values up to it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.language.model import Model
from models.observations.totals import values_by_step
from models.schema.observations import Observations
from models.timeline import Timeline

# A zero is a missed report when each of the last few counts was at least this large.
_BUSY, _RECENT = 15.0, 3
# Longer runs of zeros are believed: an office that reports once a week leaves six.
_LONGEST_SILENCE_DAILY, _LONGEST_SILENCE = 6, 2


@dataclass(frozen=True)
class Counts:
    timeline: Timeline
    names: list[str]
    reported: Floats
    """Series by steps, with NaN for missing. Cumulative counts are differenced."""
    usable: Floats
    """The same, without negative counts and missed reports, and with a late batch divided among its periods."""

    @property
    def step_days(self) -> float:
        """The usual length of a step."""
        return float(np.median(np.diff(self.timeline.edges))) * self.timeline.days_per_unit or 1.0

    @property
    def is_daily(self) -> bool:
        return abs(self.step_days - 1) < 0.01

    def up_to(self, steps: int) -> Self:
        """As they stood after this many steps."""
        timeline = first_steps(self.timeline, steps)
        return replace(self, timeline=timeline, reported=self.reported[:, :steps], usable=self.usable[:, :steps])

    def continued_by(self, later: Self) -> Self:
        """The later counts, with these in place of their beginning."""
        steps = self.timeline.steps
        reported = np.hstack([self.reported, later.reported[:, steps:]])
        return replace(later, reported=reported, usable=np.hstack([self.usable, later.usable[:, steps:]]))


def first_steps(whole: Timeline, steps: int) -> Timeline:
    periods = None if whole.periods is None else whole.periods[:steps]
    reported = whole.reported[whole.reported < steps]
    return replace(
        whole, edges=whole.edges[: steps + 1], reported=reported, labels=whole.labels[:steps], periods=periods
    )


def read_counts(data: Observations, model: Model, context: Context) -> Counts:
    timeline = data.timeline(model)
    reported = np.array([values_by_step(series, model, timeline, context).of_single_steps() for series in data.series])
    counts = Counts(timeline, [series.of for series in data.series], reported, reported.copy())
    for series, usable in zip(data.series, counts.usable, strict=True):
        name = series.of
        if missing := timeline.steps - sum(value is not None for value in series.values):
            message = f"{name} has no value in {missing} of {timeline.steps} periods; the model bridges them."
            context.warn("missing_values", message, series=name, count=missing, periods=timeline.steps)
        if name in model.named_flows:
            _drop_negatives(name, usable, series.type == "cumulative", timeline, context)
            _mend_silences(name, usable, counts, context)
    return counts


def _drop_negatives(name: str, values: Floats, cumulative: bool, timeline: Timeline, context: Context) -> None:
    negative = values < 0
    if negative.any():
        count, time = int(negative.sum()), timeline.labels[int(np.argmax(negative))]
        code, flaw = (
            ("falling_total", "total of {} falls") if cumulative else ("negative_counts", "count of {} is negative")
        )
        message = f"The {flaw.format(name)} at {time} ({count} in all). That is a correction, so the fit skips it."
        context.warn(code, message, series=name, count=count, time=time)
        values[negative] = np.nan


def _mend_silences(name: str, values: Floats, counts: Counts, context: Context) -> None:
    longest = _LONGEST_SILENCE_DAILY if counts.is_daily else _LONGEST_SILENCE
    recent: list[float] = []
    missed, batches, silence = [], [], 0
    for step, value in enumerate(values.tolist()):
        if value == 0 and silence < longest and len(recent) == _RECENT and min(recent) >= _BUSY:
            values[step], silence = np.nan, silence + 1
            missed.append(step)
        elif value == value:
            # Nearer, on the log scale, to the sum over the silence than to one period's count.
            if silence and value > np.median(recent) * np.sqrt(silence + 1):
                values[step] = value = round(value / (silence + 1))
                batches.append(step)
            recent, silence = [*recent[1 - _RECENT :], value], 0
    labels = counts.timeline.labels
    if missed:
        message = (
            f"{name} drops straight to zero at {labels[missed[0]]} ({len(missed)} in all). That looks like a missed "
            "report, so the fit skips it."
        )
        context.warn("missed_reports", message, series=name, count=len(missed), time=labels[missed[0]])
    if batches:
        message = (
            f"{name} at {labels[batches[0]]} looks like a batch of late reports ({len(batches)} in all), so the fit "
            "divides it among the periods that it covers."
        )
        context.warn("late_reports", message, series=name, count=len(batches), time=labels[batches[0]])
