"""A request's series by step, each value with the exposure that it stands for."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from models.context import Context
from models.engine.jit import Floats
from models.language.model import Model
from models.observations.delays import Lateness, learned_lateness
from models.observations.own_noise import OwnNoise
from models.observations.totals import values_by_step
from models.schema.observations import Observations, Series
from models.timeline import Timeline
from models.tuning import SETTLED, SLIVER


@dataclass(frozen=True)
class Counts:
    """The arrays are series by steps."""

    timeline: Timeline
    names: list[str]
    reported: Floats
    """With NaN for missing. Cumulative counts are differenced."""
    usable: Floats
    """The same, without the values that the fit skips."""
    covers: NDArray[np.intp]
    """How many steps each value counts, ending with its own."""
    exposure: Floats
    """What each value is expected to be, as a multiple of its own step's final count."""
    lateness: list[Lateness | None]
    """For each series, how complete its values are; None where nothing is known of that."""
    arriving: list[bool]
    """Whether each series comes with dated reports, or with its completeness."""
    is_revised: bool
    """Whether dated reports have shown that counts change after they are first given."""
    own_noise: OwnNoise
    holidays: Floats
    """When each begins, on the model's clock."""

    def extended_to(self, timeline: Timeline) -> Self:
        """With further steps, of which nothing is known."""

        def padded(values: NDArray[Any], fill: float) -> NDArray[Any]:
            more = np.full((*values.shape[:-1], timeline.steps - self.timeline.steps), fill, values.dtype)
            return np.concatenate([values, more], axis=-1)

        lateness = [
            late and replace(late, completeness=padded(late.completeness, 1), doubt=padded(late.doubt, 0))
            for late in self.lateness
        ]
        reported, usable = padded(self.reported, np.nan), padded(self.usable, np.nan)
        covers, exposure = padded(self.covers, 1), padded(self.exposure, 1)
        return replace(
            self,
            timeline=timeline,
            reported=reported,
            usable=usable,
            covers=covers,
            exposure=exposure,
            lateness=lateness,
            own_noise=self.own_noise.resized(timeline.steps),
        )

    def completeness(self, series: int) -> Floats:
        lateness = self.lateness[series]
        return np.ones(self.timeline.steps) if lateness is None else lateness.completeness

    def filling(self, series: int) -> int:
        """How many of the last steps are still to change."""
        if (lateness := self.lateness[series]) is None:
            return 0
        return int(np.maximum.accumulate((lateness.completeness != 1) | (lateness.doubt > 0)).sum())

    def settled(self, series: int, values: Floats) -> Floats:
        """These values, without those of the steps that are far from complete."""
        return np.where(self.completeness(series) >= SETTLED, values, np.nan)

    @property
    def by_step(self) -> Floats:
        """What each usable value implies for its own step."""
        return self.usable / self.exposure

    @property
    def step_days(self) -> float:
        """The usual length of a step."""
        return float(np.median(np.diff(self.timeline.edges))) * self.timeline.days_per_unit or 1.0

    @property
    def is_daily(self) -> bool:
        return abs(self.step_days - 1) < 0.01

    @property
    def seed(self) -> int:
        """One that follows from the numbers alone, however they were labelled, spelled or sent."""
        # Adding zero turns -0.0 into 0.0, and NaN has many spellings in bytes.
        numbers = np.append(np.nan_to_num(self.reported, nan=np.inf), self.timeline.edges) + 0.0
        return int.from_bytes(hashlib.sha256(numbers.astype("<f8").tobytes()).digest()[:4]) >> 1


def read_counts(data: Observations, model: Model, context: Context) -> Counts:
    timeline = data.timeline(model)
    given_series = data.as_values(timeline)
    read = [values_by_step(series, model, timeline, context) for series in given_series]
    lateness = [_lateness(series, data.as_of_day, timeline, context) for series in data.series]
    reported, covers = np.array([each.values for each in read]), np.array([each.covers for each in read])
    usable, lengths = reported.copy(), np.diff(timeline.edges)
    for series, values, spans in zip(given_series, usable, covers, strict=True):
        name = series.of
        given = sum(value is not None for value in series.values)
        # Nobody expects a survey in every period.
        if series.tested is None and (missing := timeline.steps - given - int(np.sum(spans - 1))):
            message = f"{name} has no value in {missing} of {timeline.steps} periods; the model bridges them."
            context.warn("missing_values", message, series=name, count=missing, periods=timeline.steps)
        if name in model.named_flows:
            _drop_negatives(name, values, series.type == "cumulative", timeline, context)
    windows = timeline.edges[1:] - timeline.edges[np.arange(timeline.steps) + 1 - covers]
    exposure = np.divide(windows, lengths, out=np.ones(covers.shape), where=covers > 1)
    for row, late in enumerate(lateness):
        if late is not None:
            telling = late.completeness >= SLIVER
            usable[row, ~telling], exposure[row, telling] = np.nan, (exposure[row] * late.completeness)[telling]
    arriving = [series.reports is not None or series.completeness is not None for series in data.series]
    is_revised = any(
        each.reports and late and late.doubt.any() for each, late in zip(data.series, lateness, strict=True)
    )
    names = [series.of for series in data.series]
    return Counts(
        timeline,
        names,
        reported,
        usable,
        covers,
        exposure,
        lateness,
        arriving,
        is_revised,
        OwnNoise.of(data, timeline),
        np.array(data.holiday_times(timeline)),
    )


def _lateness(series: Series, as_of: int | None, timeline: Timeline, context: Context) -> Lateness | None:
    if series.reports is None:
        return Lateness.stated(series.completeness, timeline) if series.completeness else None
    rows = series.reports.rows.by(as_of)
    if count := int(np.sum(~np.isin(timeline.steps_of(rows.days), timeline.reported))):
        message = f"{count} reports of {series.of} are for periods that are not in `times`, and were left out."
        context.warn("reports_outside_times", message, series=series.of, count=count)
    return learned_lateness(series.reports, timeline, as_of)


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
