"""Rt holds for an instant. Where rounds act between the instants, it cannot say which way infection is heading."""

import numpy as np

from models.engine.function import Function
from models.engine.itinerary import pulses_of
from models.engine.jit import Floats
from models.jobs.estimate.wording import note_at, rounded
from models.language.expression import TIME, ZERO
from models.language.model import Model
from models.periods import Cadence
from models.schema.estimate_result import EstimateResult
from models.schema.job import Note
from models.timeline import Timeline

_FROM_RT = {"trend_growing", "trend_shrinking", "trend_unclear"}
# Rounds are over once this many of their longest gaps have passed without one.
_GAPS_UNTIL_OVER = 1.5
# A rate that is far from its usual level for less than this share of the time comes in pulses.
_LONGEST_PULSES = 0.25


def with_rounds(
    findings: list[Note], result: EstimateResult, model: Model, clock: Timeline, known: int, cadence: Cadence | None
) -> list[Note]:
    """`clock` reaches to the end of the forecast, and the data fill its first `known` steps."""
    if result.rt is None:
        return findings
    rounds, now = np.union1d(model.schedule.event_times, _pulse_times(model, clock.edges)), clock.edges[known]
    gap = max(np.diff(rounds).max(initial=0.0), now - clock.edges[known - 1])
    if not (len(rounds) and rounds[0] < now and now - rounds[-1] <= _GAPS_UNTIL_OVER * gap):
        return findings
    name, fit = next(iter(result.series.items()))
    path = result.states[name].smoothed.mean if name in result.states else fit.filtered.mean
    first = max(0, int(np.searchsorted(clock.edges[1:][clock.reported], rounds[0], side="right")) - 1)
    sentence = (
        "With the rounds, {series} went from about {before:,} to {after:,} by {time}. Rt was then {rt:.2f}, but that "
        "holds only between rounds, and leaves out what they do."
    )
    before, after = (rounded(path[index], path[index]) for index in (first, -1))
    between = note_at(
        "trend_between_rounds",
        sentence,
        cadence,
        series=name,
        before=before,
        after=after,
        time=result.times[-1],
        rt=round(result.rt.mean[-1], 2),
    )
    return [between if each.code in _FROM_RT else each for each in findings]


def _pulse_times(model: Model, edges: Floats) -> Floats:
    """When a flow that treats or removes briefly leaves its usual level. A burst of infections is no round."""
    changes = [course.times for course in model.schedule.courses.values()]
    grid = np.unique(np.concatenate([edges, pulses_of(model, edges).stops, *changes]))
    grid = grid[(grid >= edges[0]) & (grid <= edges[-1])]
    middles, lengths, found = (grid[:-1] + grid[1:]) / 2, np.diff(grid), [np.zeros(0)]
    if len(middles) < 3:
        return found[0]
    inputs = model.schedule.values_at(middles, model.constants)
    # No state is empty, so that every flow runs.
    states = dict.fromkeys(model.states, max(map(abs, model.initial_state.values())) / 10 or 1.0)
    rates = [
        *(flow.rate for flow in model.flows if flow.source and not flow.infection),
        *model.equations.values(),
        ZERO,
    ]
    for rate in Function(rates, [*inputs, TIME], model.constants | states)(np.vstack([*inputs.values(), middles])):
        order = np.argsort(rate)
        usual = rate[order][np.searchsorted(np.cumsum(lengths[order]), lengths.sum() / 2)]
        distance = np.abs(rate - usual)
        away = distance > max(distance.max() / 10, abs(usual) / 2)
        if lengths[away].sum() < _LONGEST_PULSES * lengths.sum():
            found.append(grid[1:-1][away[:-1] & ~away[1:]])
    return np.concatenate(found)
