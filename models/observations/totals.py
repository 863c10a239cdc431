"""An observed series as the filter scores it: one value for each step, with cumulative counts differenced."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models import tuning
from models.context import Context
from models.engine.jit import Floats
from models.language.model import Model
from models.schema.observations import Series
from models.timeline import Timeline

# A first interval this many times the longest of the next few has room for a whole period that nobody counted.
_LONG_FIRST_INTERVAL = 2.0


class StepValues(NamedTuple):
    values: Floats
    """NaN is missing. A total that falls gives a negative count."""
    covers: NDArray[np.intp]
    """How many steps each value counts, ending with its own. The others among them have no value."""

    def repeated(self, timeline: Timeline) -> Floats:
        """The naive prediction of each later value: the one before, pro rata if either counts several steps."""
        steps = np.flatnonzero(~np.isnan(self.values))
        covers, before = self.covers[steps], self.values[steps[:-1]]
        lengths = timeline.edges[steps + 1] - timeline.edges[steps + 1 - covers]
        several = (covers[1:] > 1) | (covers[:-1] > 1)
        ratios: Floats = np.divide(lengths[1:], lengths[:-1], out=np.ones(len(before)), where=several)
        return before * ratios


def values_by_step(series: Series, model: Model, timeline: Timeline, context: Context) -> StepValues:
    """Two totals give the count between them, however many steps apart they are."""
    values, covers = timeline.spread(series.values), np.ones(timeline.steps, dtype=np.intp)
    known = np.flatnonzero(~np.isnan(values))
    if series.covers is not None:
        covers[known] = np.nan_to_num(timeline.spread(series.covers), nan=1.0)[known]
    if series.tested is not None:
        tested = timeline.spread(series.tested)
        values /= np.where(tested > 0, tested, np.nan)
    if series.type_in(model) == "incidence" and not np.isnan(values[0]):
        _warn_of_long_first_interval(series.of, timeline, context)
    if series.type_in(model) != "cumulative" or not len(known):
        return StepValues(values, covers)
    counts = np.diff(values[known], prepend=0.0)
    lengths = np.diff(timeline.edges[known + 1], prepend=timeline.edges[0])
    values[known], covers[known[1:]] = counts, np.diff(known)
    if lengths[0] == 0:
        values[0] = np.nan
    elif known[0] > 0:
        message = (
            f"The first total of {series.of} follows a missing one, so it is not known since when it counts. It is "
            "not scored, and the later totals are counted from it."
        )
        context.warn("total_after_gap", message, series=series.of, count=1)
        values[known[0]] = np.nan
    elif _is_carried(counts, lengths):
        message = (
            f"The first total of {series.of}, {counts[0]:,.0f}, is far above the counts that follow, so it was taken "
            "as carried over from before the data, and not scored."
        )
        context.warn("carried_total", message, series=series.of, total=float(counts[0]))
        values[0] = np.nan
    return StepValues(values, covers)


def _warn_of_long_first_interval(name: str, timeline: Timeline, context: Context) -> None:
    """An early `start` is often meant as a burn-in, but with numeric times the first count runs from it."""
    first, *following = np.diff(timeline.edges[: tuning.CARRIED_NEIGHBOURS + 2]).tolist()
    if timeline.periods is None and following and first >= _LONG_FIRST_INTERVAL * max(following):
        time = float(f"{float(timeline.labels[0]) - following[0]:.15g}")
        message = (
            f"The first count of {name} is taken to cover all the time since `start`, {first:g}, where the next covers "
            f"{following[0]:g}. If it covers no more than the next, the estimates are wrong: add the time {time:.15g} "
            "with the value null."
        )
        context.warn("long_first_interval", message, series=name, length=first, next=following[0], time=f"{time:.15g}")


def _is_carried(counts: Floats, lengths: Floats) -> bool:
    following = (counts[1:] / lengths[1:])[: tuning.CARRIED_NEIGHBOURS]
    if not len(following) or not counts[0] >= tuning.SMALLEST_CARRIED:
        return False
    return bool(counts[0] / lengths[0] > tuning.CARRIED_RATIO * following.max())
