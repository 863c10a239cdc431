"""Counts that are still arriving: what a request says of them, and the nowcast that comes back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from models.errors import InvalidRequest, quoted
from models.limits import Limits
from models.periods import Period, parse_label
from models.schema.forecast import Quantiles
from models.timeline import Timeline
from models.validation import Input, Name, Output

_DATES = "Write dates as 2021-03-18, and periods as 2021-03-18, 2021-03 or 2021-W11."


@dataclass(frozen=True, eq=False)
class Rows:
    """Reports as arrays, with dates as day numbers."""

    days: NDArray[np.intp]
    reported: NDArray[np.intp]
    values: NDArray[np.float64]

    def by(self, day: int | None) -> "Rows":
        kept = slice(None) if day is None else self.reported <= day
        return Rows(self.days[kept], self.reported[kept], self.values[kept])


def last_day_of(label: str, field: str) -> int:
    """What was reported in a period is known once it has ended."""
    return int(_day_numbers([label], lambda _: field, last=True)[0])


def _day_numbers(labels: Sequence[str], field: Callable[[int], str], last: bool = False) -> NDArray[np.intp]:
    numbers = {}
    for label in dict.fromkeys(labels):
        try:
            read = parse_label(label)
        except ValueError as error:
            cause = f"{quoted(label)} is not a date: {error}."
            raise InvalidRequest.at(field(labels.index(label)), cause, _DATES) from None
        numbers[label] = ((read.last_day if last else read.start) if isinstance(read, Period) else read).toordinal()
    return np.fromiter(map(numbers.__getitem__, labels), np.intp, len(labels))


class ReportedCounts(Input):
    """Counts by period and by the date on which they were reported. The three lists are of one length."""

    times: list[Name] = Field(description="A period, or any day in it.")
    reported: list[Name] = Field(description="The date of the report, such as 2021-03-18.")
    values: list[Annotated[float, Field(ge=-1e15, le=1e15)]] = Field(
        description="What was newly reported; negative for a correction."
    )

    @cached_property
    def rows(self) -> Rows:
        days = _day_numbers(self.times, "times[{}]".format)
        return Rows(days, _day_numbers(self.reported, "reported[{}]".format, last=True), np.array(self.values))

    def check(self, timeline: Timeline, limits: Limits, field: str) -> None:
        fix = "Add up the reports that share a period and a date, or leave out old periods."
        limits.require("max_reports", len(self.values), field, fix)
        if not len(self.times) == len(self.reported) == len(self.values):
            cause = f"There are {len(self.times)} times, {len(self.reported)} dates and {len(self.values)} values."
            raise InvalidRequest.at(field, cause, "Give each report a period, a date and a value.")
        try:
            rows = self.rows
        except InvalidRequest as error:
            [problem] = error.problems
            raise InvalidRequest.at(f"{field}.{problem.field}", problem.cause, problem.fix) from None
        steps, starts = timeline.steps_of(rows.days), timeline.day_numbers
        if len(early := np.flatnonzero((steps >= 0) & (rows.reported < starts[steps]))):
            index = int(early[0])
            began = date.fromordinal(starts[steps[index]])
            cause = f"It is dated {self.reported[index]}, before its period began on {began}."
            fix = "Correct the date, or check that `times` and `reported` are not swapped."
            raise InvalidRequest.at(f"{field}.reported[{index}]", cause, fix)


class Reports(ReportedCounts):
    """A series as it was reported. A period without a report has had no case reported."""

    missing: list[Name] = Field(
        default_factory=list, description="Periods whose count is unknown, and not zero, until they have a report."
    )
    peers: ReportedCounts | None = Field(
        default=None,
        description="The reports of places that report in the same way, added up, this one among them. A place with "
        "few cases borrows its delays from them. A dataset fills this in.",
    )

    def check(self, timeline: Timeline, limits: Limits, field: str) -> None:
        super().check(timeline, limits, field)
        _day_numbers(self.missing, f"{field}.missing[{{}}]".format)
        if self.peers is not None:
            self.peers.check(timeline, limits, f"{field}.peers")

    def counts(self, timeline: Timeline, as_of: int | None) -> NDArray[np.float64]:
        """Each step's count as it stood, with NaN where it is unknown, as for a period that had not begun."""
        rows = self.rows.by(as_of)
        steps = timeline.steps_of(rows.days)
        totals = np.bincount(steps[steps >= 0], rows.values[steps >= 0], timeline.steps).astype(float)
        unknown = np.isin(np.arange(timeline.steps), timeline.steps_of(_day_numbers(self.missing, str)))
        unknown[steps[steps >= 0]] = False
        latest = rows.reported.max(initial=0) if as_of is None else as_of
        return np.where(unknown | (timeline.day_numbers[:-1] > latest), np.nan, totals)


class Nowcast(Output):
    """The final counts of the periods that are still filling."""

    times: list[float | str] = Field(description="Those periods, through the last of the observations.")
    reported: list[float | None] = Field(description="What has been reported so far; null if it is missing.")
    completeness: list[float | None] = Field(
        description="The share that has usually arrived by now; null where it is unknown."
    )
    levels: list[float] = Field(description="The 23 quantile levels.")
    quantiles: Quantiles = Field(description="Of the final count, by period and then by level.")


class PastNowcast(Nowcast):
    """A nowcast from one origin of a backtest."""

    observed: list[float | None] = Field(description="The latest counts; null for one that is still filling.")


class Samples(Output):
    """Joint draws of the nowcast and the forecast, from which any sum over periods has an honest interval."""

    times: list[float | str] = Field(description="The periods of the nowcast, then those of the forecast.")
    values: list[list[int | float]] = Field(description="By draw, then by period.")
