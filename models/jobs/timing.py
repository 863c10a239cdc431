"""Warnings about things that happen at a time, for every kind of job that follows a model through it."""

import numpy as np

from models.context import Context
from models.engine.itinerary import pulses_of
from models.language.model import Model
from models.schema.estimate import EstimationRequest
from models.schema.job import JobRequest


def warn_of_timing(request: JobRequest, model: Model, context: Context) -> None:
    if not model.is_timed:
        return
    edges, slack = request.clock(model).edges, model.schedule.slack
    for event in model.schedule.events:
        if count := int(np.sum(event.times < -slack)):
            message = (
                f'{count} of the times of "{event.name}" are before the start, and were left out. With observations, '
                "set an earlier `observations.start` to include them."
            )
            context.warn("events_before_start", message, name=event.name, count=count)
        elif len(event.times) and event.times[0] >= edges[-1] - slack and not model.definition.target:
            message = f'"{event.name}" comes at or after the last time, so it changes nothing here.'
            context.warn("event_after_end", message, name=event.name)

    pulses, unsure = pulses_of(model, edges), {*model.states, *model.schedule.given}
    if isinstance(request, EstimationRequest):
        unsure |= {*request.estimate, *(() if request.filter.explicit else model.definition.estimate)}
        _warn_of_order(request, model, context)
    if (step := request.integrator.step) is not None:
        if (np.diff(pulses.stops) < step / 2).any():
            message = (
                f"A rate changes with t faster than the step of {step:g} can follow, so a pulse may be missed. Use the "
                "`auto` integrator, or write the pulse as an event."
            )
            context.warn("pulse_within_step", message, step=step)
    elif not pulses.complete:
        message = "The rates change with t too often to find every pulse. Write them as `events` or `inputs`."
        context.warn("pulses_unresolved", message)
    elif names := ", ".join(sorted(pulses.timed_by & unsure)):
        message = (
            f"When a rate changes with t depends on {names}. It was located at their starting values, so a short pulse "
            "that moves may be missed. Write it as an event or an input if you can."
        )
        context.warn("pulse_may_move", message, names=names)


def _warn_of_order(request: EstimationRequest, model: Model, context: Context) -> None:
    """A baseline survey and the first round often share a year."""
    timeline, times = request.data.timeline(model), model.schedule.event_times
    if timeline.periods and any(series.tested for series in request.data.series):
        begins, ends = timeline.edges[timeline.reported[0] :][:2]
        if ((times >= begins) & (times < ends)).any():
            message = (
                "A survey counts as made at the end of its period, so the first comes after an event of that period. "
                "If it was the baseline, date the event in the next period, or give all times as numbers."
            )
            context.warn("survey_after_event", message)
