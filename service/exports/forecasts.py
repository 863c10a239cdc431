"""Stored forecasts, taken out of their results and placed on the calendar."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from pydantic import Field

from models.errors import InvalidRequest, quoted, require_known
from models.periods import Cadence, Period, cadence_of, periods_from_dates
from models.schema.forecast import LEVELS, LOWER, MEDIAN, UPPER, Forecast
from models.schema.reports import Nowcast
from models.validation import Output
from service.exports.batch_table import place_code
from service.exports.spreadsheet import Cell
from service.tables.places.tree import WHOLE
from store.jobs import Job

CSV_COLUMNS = ("place", "code", "of", "time", "median", "lower", "upper", *(f"q{level}" for level in LEVELS), "job")


class PlaceForecast(Forecast):
    """The forecast of one series in one job."""

    job: str = Field(description="The job's id.")
    place: str | None = Field(description="The place, if the observations came from a dataset.")
    code: str | None = Field(description="Its code or id in the file.")
    of: str = Field(description="The series.")
    nowcast: Nowcast | None = Field(default=None, description="The periods before it that are still filling.")


class Forecasts(Output):
    """The forecasts of a job or a batch."""

    forecasts: list[PlaceForecast] = Field(description="One for each series of each job that has a forecast.")


@dataclass(frozen=True)
class Exported:
    forecast: PlaceForecast
    cadence: Cadence | None
    """None when the times are numbers."""
    location: str | None
    """What another system knows the place by."""
    org_unit: str | None = None
    """What DHIS2 knows it by, where that differs."""
    past: int = 0
    """How many of the periods belong to the nowcast."""

    @property
    def with_nowcast(self) -> "Exported":
        """With the nowcast's periods before the forecast's."""
        forecast, nowcast = self.forecast, self.forecast.nowcast
        if nowcast is None:
            return self
        joined = {"times": nowcast.times + forecast.times, "quantiles": nowcast.quantiles + forecast.quantiles}
        return replace(self, forecast=forecast.model_copy(update=joined), past=len(nowcast.times))

    @property
    def periods(self) -> list[Period]:
        if self.cadence is None:
            fix = "Give the observations as calendar periods, or use `format=csv`."
            raise InvalidRequest.at("format", "This format needs dates, and the job's times are numbers.", fix)
        return periods_from_dates([date.fromisoformat(str(time)) for time in self.forecast.times], self.cadence)


def forecasts_in(job: Job, result: dict[str, Any], of: str | None, location: str | None) -> Iterator[Exported]:
    """`of` chooses one series, and `location` overrides the place's code, its name and the label `location`."""
    by_series = result.get("forecast") or {}
    if not by_series:
        return
    require_known("of", [of] if of else [], by_series, "a series that was forecast")
    observations = result["provenance"]["request"]["observations"]
    is_dated = isinstance(observations["times"][0], str)
    cadence = observations.get("cadence") or (cadence_of(observations["times"]) if is_dated else None)
    name = None if job.place == WHOLE else job.place
    for series in [of] if of else by_series:
        forecast = PlaceForecast(**by_series[series], job=job.id, place=job.place, code=place_code(job), of=series)
        if nowcast := result.get("nowcast", {}).get(series):
            forecast.nowcast = Nowcast(**nowcast)
        known_as = location or forecast.code or name or job.labels.get("location")
        yield Exported(forecast, cadence, known_as, location or (job.origin or {}).get("org_unit"))


def csv_rows(exported: Iterable[Exported]) -> Iterator[list[Cell]]:
    for forecast in (each.forecast for each in exported):
        for time, quantiles in zip(forecast.times, forecast.quantiles, strict=True):
            interval = (quantiles[level] for level in (MEDIAN, LOWER, UPPER))
            yield [forecast.place, forecast.code, forecast.of, time, *interval, *quantiles, forecast.job]


def require_distinct(keys: Iterable[tuple[str, str]]) -> None:
    """Another system would let the second forecast for a place and target overwrite the first, and say nothing."""
    seen = set()
    for location, target in keys:
        if (location, target) in seen:
            fix = "Choose one series with `of`, or give each request its own label `location`."
            raise InvalidRequest.at("format", f"Two forecasts would go to the same place, {quoted(location)}.", fix)
        seen.add((location, target))
