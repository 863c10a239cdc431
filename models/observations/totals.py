"""An observed series as the filter scores it: one value for each step, with cumulative counts differenced."""

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.language.model import Model
from models.schema.observations import Series
from models.timeline import Timeline

# A first total is carried over from before the data when its rate is this many times that of the next few periods.
_CARRIED_RATIO = 5.0
_CARRIED_NEIGHBOURS = 5
_SMALLEST_CARRIED = 20.0


def values_by_step(series: Series, model: Model, timeline: Timeline, context: Context) -> Floats:
    """NaN is missing. A total that falls gives a negative count."""
    values = timeline.spread(series.values)
    if series.type_in(model) != "cumulative":
        return values
    counts, lengths = np.diff(values, prepend=0.0), np.diff(timeline.edges)
    if lengths[0] == 0:
        counts[0] = np.nan
    elif _is_carried(counts, lengths):
        message = (
            f"The first total of {series.of}, {counts[0]:,.0f}, is far above the counts that follow, so it was taken "
            "as carried over from before the data, and not scored."
        )
        context.warn("carried_total", message, series=series.of, total=float(counts[0]))
        counts[0] = np.nan
    if lost := int(np.sum(np.isnan(counts[1:]) & ~np.isnan(values[1:]))):
        message = (
            f"{lost} of the totals of {series.of} follow a missing one, so their periods' counts are unknown, and are "
            "not scored."
        )
        context.warn("total_after_gap", message, series=series.of, count=lost)
    return counts


def _is_carried(counts: Floats, lengths: Floats) -> bool:
    rates = counts[1:] / lengths[1:]
    following = rates[~np.isnan(rates)][:_CARRIED_NEIGHBOURS]
    if not len(following) or not counts[0] >= _SMALLEST_CARRIED:
        return False
    return bool(counts[0] / lengths[0] > _CARRIED_RATIO * following.max())
