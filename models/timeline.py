"""Places observations on the model's clock, whether they come with numbers or with calendar periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest, quoted
from models.language.definition import DAYS_PER_UNIT, TimeUnit
from models.limits import Limits
from models.periods import Cadence, Period, parse_label, periods_from_dates, unbroken

_TIMES, _START = "observations.times", "observations.start"
_SPELLINGS = "Write periods as 2020-03-18, 2020-03, 2020-W05, 2020Q1 or 2020, or upload the table as a dataset."
_IN_ORDER = "Sort the observations by time, and give each time once."
_LATEST_TIME = 1e15
# A job asks for its timeline many times, and the jobs of a batch have the same one.
_REMEMBERED = 16


@dataclass(frozen=True)
class Timeline:
    """The steps that a filter takes. A period that the request skips is a step with nothing observed."""

    edges: NDArray[np.float64]
    """Step `k` runs from `edges[k]` to `edges[k + 1]`, in the model's unit, with 0 at `origin`."""
    reported: NDArray[np.intp]
    """The step that ends at each observation."""
    labels: Sequence[float] | Sequence[str]
    """What results call each step: its number as given, or its period's first day."""
    periods: Sequence[Period] | None
    origin: float | date
    days_per_unit: float

    @property
    def steps(self) -> int:
        return len(self.edges) - 1

    @property
    def times(self) -> list[float | str]:
        """The label of each observation."""
        return [self.labels[step] for step in self.reported]

    @cached_property
    def day_numbers(self) -> NDArray[np.intp]:
        """The edges as ordinals of dates, for calendar periods."""
        assert self.periods is not None
        return np.array([*(period.start.toordinal() for period in self.periods), self.periods[-1].end.toordinal()])

    def steps_of(self, days: NDArray[np.intp]) -> NDArray[np.intp]:
        """The step that holds each day number, or -1."""
        steps = np.searchsorted(self.day_numbers, days, side="right") - 1
        return np.where(steps < self.steps, steps, -1)

    def spread(self, values: Sequence[float | None] | NDArray[np.float64]) -> NDArray[np.float64]:
        """One value for each step from one for each observation, with NaN for missing."""
        by_step = np.full(self.steps, np.nan)
        by_step[self.reported] = np.array(values, dtype=float)
        return by_step

    def first(self, steps: int) -> Self:
        """Its first steps alone."""
        periods, reported = self.periods and self.periods[:steps], self.reported[self.reported < steps]
        return replace(
            self, edges=self.edges[: steps + 1], reported=reported, labels=self.labels[:steps], periods=periods
        )

    def extended(self, horizon: int) -> Self:
        """With `horizon` more steps, of the usual length, that have no observation."""
        if self.periods is not None:
            assert isinstance(self.origin, date)
            periods = list(self.periods)
            for _ in range(horizon):
                periods.append(periods[-1].following())
            edges = _edges(periods, self.days_per_unit)
            return replace(self, edges=edges, labels=_first_days(periods), periods=periods)
        assert isinstance(self.origin, float)
        lengths = np.diff(self.edges)
        ahead = self.edges[-1] + np.median(lengths[1:] if self.steps > 1 else lengths) * np.arange(1, horizon + 1)
        labels = [*map(float, self.labels), *(float(f"{self.origin + edge:.15g}") for edge in ahead)]
        return replace(self, edges=np.concatenate([self.edges, ahead]), labels=labels)

    def time_of(self, moment: float | str, field: str) -> float:
        """The model's `t` at a number, or at the first day of a period."""
        if isinstance(self.origin, date) and isinstance(moment, str):
            return (_first_day(_read(moment, field)) - self.origin).days / self.days_per_unit
        if isinstance(self.origin, float) and not isinstance(moment, str):
            return moment - self.origin
        raise _mixed(field)


def build_timeline(
    times: Sequence[float | str], start: float | str | None, cadence: Cadence | None, unit: TimeUnit, limits: Limits
) -> Timeline:
    limits.require("max_observations", len(times), _TIMES, "Send fewer observations, or sum them over longer periods.")
    labels = [time for time in times if isinstance(time, str)]
    if len(labels) not in (0, len(times)):
        raise _mixed(_TIMES)
    if labels and (start is None or isinstance(start, str)):
        return _from_periods(tuple(labels), start, cadence, DAYS_PER_UNIT[unit], limits)
    if labels or isinstance(start, str):
        raise _mixed(_START)
    if cadence is not None:
        raise InvalidRequest.at(
            "observations.cadence", "A cadence needs dates.", "Remove it, or give the times as dates."
        )
    return _from_numbers([float(time) for time in times], start, DAYS_PER_UNIT[unit])


def numbered(end: float, unit: TimeUnit) -> Timeline:
    """One step from 0, for a job without observations."""
    return Timeline(np.array([0.0, end]), np.arange(1), [end], None, 0.0, DAYS_PER_UNIT[unit])


def _from_numbers(times: list[float], start: float | None, days_per_unit: float) -> Timeline:
    if max(map(abs, [*times, start or 0.0])) > _LATEST_TIME:
        raise InvalidRequest.at(_TIMES, f"A time is beyond {_LATEST_TIME:g}.", "Count time from the start of the data.")
    _require_rising(times)
    if start is None:
        start = times[0] - (times[1] - times[0] if len(times) > 1 else 1.0)
    if start > times[0]:
        cause = f"The start, {start:g}, is after the first time, {times[0]:g}."
        raise InvalidRequest.at(_START, cause, "Start earlier, or leave it out.")
    edges = np.array([start, *times], dtype=float) - start
    return Timeline(edges, np.arange(len(times)), times, None, float(start), days_per_unit)


def _from_periods(
    labels: tuple[str, ...], start: str | None, cadence: Cadence | None, days_per_unit: float, limits: Limits
) -> Timeline:
    given = _periods(labels, cadence)
    origin = given[0].start if start is None else _first_day(_read(start, _START))
    if origin > given[0].start:
        raise InvalidRequest.at(
            _START, "The start is after the first period begins.", "Start earlier, or leave it out."
        )
    span = (given[-1].end - origin).days / Period.starting(origin, given[0].cadence).days
    limits.require("max_observations", span, _TIMES, "The periods span too long a time: look for a mistyped year.")
    return _unbroken(labels, cadence, origin, days_per_unit)


@lru_cache(maxsize=_REMEMBERED)
def _unbroken(labels: tuple[str, ...], cadence: Cadence | None, origin: date, days_per_unit: float) -> Timeline:
    given = _periods(labels, cadence)
    periods = unbroken(given, origin)
    observed = set(given)
    reported = [step for step, period in enumerate(periods) if period in observed]
    return Timeline(
        _edges(periods, days_per_unit), np.array(reported), _first_days(periods), periods, origin, days_per_unit
    )


@lru_cache(maxsize=_REMEMBERED)
def _periods(labels: tuple[str, ...], cadence: Cadence | None) -> list[Period]:
    read = [_read(label, f"{_TIMES}[{index}]") for index, label in enumerate(labels)]
    _require_rising([_first_day(each).toordinal() for each in read])
    days = [each for each in read if isinstance(each, date)]
    periods = periods_from_dates(days, cadence) if days else [each for each in read if isinstance(each, Period)]
    cadences = {period.cadence for period in periods} | {cadence or periods[0].cadence}
    if len(periods) != len(read) or len(cadences) > 1:
        raise InvalidRequest.at(
            _TIMES, "The periods are of different kinds.", "Use one kind, and one `cadence`, throughout."
        )
    for index, (earlier, later) in enumerate(pairwise(periods), start=1):
        if later.start < earlier.end:
            cause = f"It begins inside the {earlier.cadence} period before it."
            raise InvalidRequest.at(f"{_TIMES}[{index}]", cause, "Correct the date, or set `observations.cadence`.")
    return periods


def _read(label: str, field: str) -> Period | date:
    try:
        return parse_label(label)
    except ValueError as error:
        raise InvalidRequest.at(field, f"{quoted(label)} is not a period: {error}.", _SPELLINGS) from None


def _require_rising(times: Sequence[float]) -> None:
    for index, (earlier, later) in enumerate(pairwise(times), start=1):
        if later <= earlier:
            raise InvalidRequest.at(f"{_TIMES}[{index}]", "It is not after the time before it.", _IN_ORDER)


def _mixed(field: str) -> InvalidRequest:
    fix = "Write all times the same way. A job without observations takes numbers only."
    return InvalidRequest.at(field, "Numbers and calendar periods are mixed.", fix)


def _first_day(moment: Period | date) -> date:
    return moment.start if isinstance(moment, Period) else moment


def _first_days(periods: Sequence[Period]) -> list[str]:
    return [period.start.isoformat() for period in periods]


def _edges(periods: Sequence[Period], days_per_unit: float) -> NDArray[np.float64]:
    return np.cumsum([0, *(period.days for period in periods)], dtype=np.float64) / days_per_unit
