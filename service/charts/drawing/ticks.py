"""Ticks that fit their axis, in the reader's language."""

import math
from collections.abc import Sequence
from datetime import date

from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from service.languages import Language

_DAY_STEPS = (1, 2, 7, 14)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 36, 60, 120, 240, 600, 1200, 12_000, 120_000)
_DAYS_PER_MONTH = 30.44
_PIXELS_PER_DAY_LABEL, _PIXELS_PER_MONTH_LABEL = 50, 36


def mark_numbers(axis: Axis, most: int, say: Language, whole: bool = False) -> None:
    low, high = axis.get_view_interval()
    if axis.get_scale() == "linear":
        locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole)
        ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
        # Along the bottom, four digits may be a year, which takes no separator.
        may_be_years = axis.axis_name == "x" and 1000 <= low < high < 10_000  # type: ignore[attr-defined]
        labels = [say.number(tick, ".10g") for tick in ticks] if may_be_years else _even_labels(ticks, say)
    else:
        ticks = _log_ticks(low, high, most) if axis.get_scale() == "log" else _symlog_ticks(axis, most)
        labels = [_short(tick, 3, say) for tick in ticks]
    axis.set_minor_locator(NullLocator())
    axis.set_ticks(ticks, labels)


def mark_dates(axis: Axis, width: float, say: Language, shortest_days: float) -> None:
    """The axis counts days as `date.toordinal` does. A year is named where it first appears."""
    low, high = axis.get_view_interval()
    first, last = date.fromordinal(math.ceil(low)), date.fromordinal(math.floor(high))
    apart = max((high - low) * _PIXELS_PER_DAY_LABEL / width, shortest_days)
    if apart <= _DAY_STEPS[-1]:
        step = next(days for days in _DAY_STEPS if days >= apart)
        days = [date.fromordinal(day) for day in range(first.toordinal(), last.toordinal() + 1, step)]
        names = [f"{day.day} {say.month(day, short=True)}" for day in days]
    else:
        apart = max((high - low) * _PIXELS_PER_MONTH_LABEL / width, shortest_days)
        step = next(months for months in _MONTH_STEPS if months * _DAYS_PER_MONTH >= apart - 2)
        months = range(first.year * 12, (last.year + 1) * 12)
        days = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
        days = [day for day in days if first <= day <= last]
        names = [say.month(day, short=True) if step < 12 else "" for day in days]
    years = [str(day.year) if not index or day.year != days[index - 1].year else "" for index, day in enumerate(days)]
    labels = [f"{name}\n{year}".strip() for name, year in zip(names, years, strict=True)]
    axis.set_ticks([day.toordinal() for day in days], labels)


def _even_labels(ticks: Sequence[float], say: Language) -> list[str]:
    """With as many digits as tell them apart."""
    if len(ticks) < 2:
        return [_short(tick, 3, say) for tick in ticks]
    step, largest = ticks[1] - ticks[0], max(abs(ticks[0]), abs(ticks[-1]))
    digits = math.floor(math.log10(largest) + 1e-9) - math.floor(math.log10(step) + 1e-9) + 1
    return [_short(0.0 if abs(tick) < step / 1e3 else tick, digits, say, largest) for tick in ticks]


def _short(value: float, digits: int, say: Language, size: float | None = None) -> str:
    size = size or abs(value)
    if value == 0:
        return "0"
    if not 1e-4 <= size < 1e12:
        return say.number(value, f".{digits - 1}e")
    for unit, pattern in ((1e9, say("{n}B", n="{}")), (1e6, say("{n}M", n="{}")), (1e3, say("{n}k", n="{}"))):
        if size >= max(unit, 1e4) and (digits <= 4 or unit > 1e3):
            return pattern.format(say.number(value / unit, ",.10g"))
    return say.number(value, ",.10f").rstrip("0").rstrip(",.")


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    for multiples in ((1,), (1, 2, 5), tuple(range(1, 10))):
        ticks = [
            tick for tick in LogLocator(subs=multiples, numticks=999).tick_values(low, high) if low <= tick <= high
        ]
        if len(ticks) >= 2:
            return ticks[:: math.ceil(len(ticks) / (most + 1))]
    return [tick for tick in MaxNLocator(most).tick_values(low, high) if low <= tick <= high]


def _symlog_ticks(axis: Axis, most: int) -> list[float]:
    """Zero, and powers of ten outward from it at even distances."""
    low, high = axis.get_view_interval()
    nearest = round(math.log10(axis.get_transform().linthresh))  # type: ignore[attr-defined]
    sides = [(sign, math.floor(math.log10(abs(end)))) for sign, end in ((-1, low), (1, high)) if sign * end > 0]
    stride = max(1, math.ceil(sum(max(0, top - nearest + 1) for _, top in sides) / max(2, 0.6 * most)))
    powers = (sign * 10.0**power for sign, top in sides for power in range(nearest + stride - 1, top + 1, stride))
    return sorted([0.0, *powers])
