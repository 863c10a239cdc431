"""A request's series by step, each value with the exposure that it stands for."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.context import Context
from models.engine.jit import Floats
from models.language.model import Model
from models.observations.totals import values_by_step
from models.schema.observations import Observations
from models.timeline import Timeline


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
    """What each value is expected to be, as a multiple of its own step's count."""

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
    read = [values_by_step(series, model, timeline, context) for series in data.series]
    reported, covers = np.array([each.values for each in read]), np.array([each.covers for each in read])
    usable, lengths = reported.copy(), np.diff(timeline.edges)
    for series, values, spans in zip(data.series, usable, covers, strict=True):
        name = series.of
        given = sum(value is not None for value in series.values)
        if missing := timeline.steps - given - int(np.sum(spans - 1)):
            message = f"{name} has no value in {missing} of {timeline.steps} periods; the model bridges them."
            context.warn("missing_values", message, series=name, count=missing, periods=timeline.steps)
        if name in model.named_flows:
            _drop_negatives(name, values, series.type == "cumulative", timeline, context)
    windows = timeline.edges[1:] - timeline.edges[np.arange(timeline.steps) + 1 - covers]
    exposure = np.divide(windows, lengths, out=np.ones(covers.shape), where=covers > 1)
    return Counts(timeline, [series.of for series in data.series], reported, usable, covers, exposure)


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
