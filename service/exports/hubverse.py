"""Model output for a hubverse forecast hub."""

from collections.abc import Iterator
from datetime import date, timedelta

from models.errors import InvalidRequest
from models.periods import Cadence, Period
from service.exports.forecasts import Exported, require_distinct
from service.exports.spreadsheet import Cell
from service.tables.places.tree import WHOLE

COLUMNS = (
    "reference_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
)
_UNITS: dict[Cadence, str] = {
    "daily": "day",
    "weekly": "wk",
    "biweekly": "biweek",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
}


def hubverse_rows(
    exported: list[Exported], target: str | None, reference_date: date | None, whole: bool = False
) -> Iterator[list[Cell]]:
    keys = [(each.location or WHOLE, target or _target(each)) for each in exported]
    require_distinct(keys)
    for each, (location, name) in zip(exported, keys, strict=True):
        periods = each.periods
        reference = reference_date or periods[each.past].last_day
        first = _horizon(periods[0], reference)
        for horizon, (period, quantiles) in enumerate(zip(periods, each.forecast.quantiles, strict=True), first):
            row: list[Cell] = [reference.isoformat(), name, horizon, period.last_day.isoformat(), location, "quantile"]
            for level, value in zip(each.forecast.levels, quantiles, strict=True):
                yield [*row, level, max(round(value) if whole or value.is_integer() else value, 0)]


def _target(each: Exported) -> str:
    return f"{_UNITS[each.periods[0].cadence]} inc {each.forecast.of}"


def _horizon(period: Period, reference: date) -> int:
    """How many periods after the reference date this one ends."""
    months = 12 * (period.end.year - period.start.year) + period.end.month - period.start.month
    if period.cadence in ("daily", "weekly", "biweekly"):
        horizon, rest = divmod((period.last_day - reference).days, period.days)
    else:
        following = min(reference, date.max - timedelta(days=1)) + timedelta(days=1)
        horizon, rest = divmod(12 * (period.end.year - following.year) + period.end.month - following.month, months)
        rest += following.day != period.end.day
    if rest:
        cause = f"{reference} is not the last day of a {period.cadence} period of this forecast."
        fix = f"Give one such as {period.last_day}. If the file's weeks were misread, upload it with `week_start`."
        raise InvalidRequest.at("reference_date", cause, fix)
    return horizon
