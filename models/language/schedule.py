"""What happens to a model at given times, on its own clock: the values of its inputs, and its events."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Course:
    """An input as straight pieces, each of which lasts until the next begins."""

    times: _Floats = field(default_factory=lambda: np.zeros(0))
    values: _Floats = field(default_factory=lambda: np.zeros(0))
    slopes: _Floats = field(default_factory=lambda: np.zeros(0))

    def pieces(self, times: _Floats, slack: float) -> tuple[_Floats, _Floats]:
        """The value at each time, and its slope. Before the first piece, the value is NaN."""
        index = np.searchsorted(self.times, times + slack, side="right")
        since, values, slopes = (
            np.append(first, rest)[index]
            for first, rest in ((0.0, self.times), (np.nan, self.values), (0.0, self.slopes))
        )
        return values + slopes * (times - since), slopes

    def then(self, later: Self) -> Self:
        """This course until the later one begins."""
        kept = self.times < later.times.min(initial=np.inf)
        pairs = (self.times, later.times), (self.values, later.values), (self.slopes, later.slopes)
        return type(self)(*(np.append(ours[kept], theirs) for ours, theirs in pairs))

    def changed(self, start: float, own: float, term: tuple[float, float], bounds: tuple[float, float]) -> Self:
        """From `start` on, times a factor and plus an offset, within the bounds."""
        times = np.append(start, self.times[self.times > start])
        values, slopes = self.pieces(times, 0.0)
        values, lengths = np.nan_to_num(values, nan=own), np.append(np.diff(times), 1.0)
        first, last = (np.clip(term[0] * each + term[1], *bounds) for each in (values, values + slopes * lengths))
        return self.then(type(self)(times, first, (last - first) / lengths))


@dataclass(frozen=True, eq=False)
class Occurrences:
    name: str
    key: str
    """Of what it sets, in `Model.events`."""
    field: str
    """Where the request gives it."""
    times: _Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    courses: Mapping[str, Course] = field(default_factory=dict)
    """By parameter. One that only a scenario drives has an empty course."""
    events: tuple[Occurrences, ...] = ()
    """Those at the same instant act in this order."""
    slack: float = 0.0
    """Times that differ by less than this differ only by rounding."""
    by_period: bool = False
    """Whether a step is a calendar period, whose end is already the first day of the next."""

    def __bool__(self) -> bool:
        return bool(self.courses or self.events)

    @property
    def given(self) -> set[str]:
        """The parameters whose values are data."""
        return {name for name, course in self.courses.items() if len(course.times)}

    @property
    def event_times(self) -> _Floats:
        return np.sort(np.concatenate([np.zeros(0), *(each.times for each in self.events)]))

    @property
    def stops(self) -> int:
        """At most how often it interrupts the integrator."""
        return len(self.event_times) + max((len(course.times) for course in self.courses.values()), default=0)

    def values_at(self, times: _Floats, own: Mapping[str, float]) -> dict[str, _Floats]:
        """What each input is when something is observed at these times."""
        slack = -self.slack if self.by_period else self.slack
        return {
            name: np.nan_to_num(course.pieces(times, slack)[0], nan=own[name]) for name, course in self.courses.items()
        }
